"""The host's end of scripts/guest/compile."""
import pathlib
import subprocess

GUEST_CHECKOUT = "/mrcprof"


def on_host(argument: str, job: pathlib.Path, checkout: pathlib.Path) -> str:
    for flag in "", "-I", "-L":
        if argument.startswith(flag + GUEST_CHECKOUT):
            return flag + str(checkout) + argument.removeprefix(flag + GUEST_CHECKOUT)
    return f"{job}{argument}" if argument.startswith("/tmp/") else argument


def serve_requests(exchange: pathlib.Path, checkout: pathlib.Path, sysroot: pathlib.Path) -> None:
    for request in exchange.glob("job.*/request"):
        job = request.parent
        folder, name, *arguments = request.read_text().split("\0")[:-1]
        request.unlink()
        command = ["aarch64-linux-gnu-" + ("g++" if name == "g++" else "gcc"),
                   f"--sysroot={sysroot}", f"-fdebug-prefix-map={checkout}={GUEST_CHECKOUT}",
                   *(on_host(argument, job, checkout) for argument in arguments)]
        with open(job / "stdout", "wb") as output, open(job / "stderr", "wb") as errors:
            status = subprocess.call(command, cwd=f"{job}{folder}", stdin=subprocess.DEVNULL,
                                     stdout=output, stderr=errors)
        (job / "new").write_text(str(status))
        (job / "new").rename(job / "status")
