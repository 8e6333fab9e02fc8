"""The host's end of scripts/guest/compile."""
import dataclasses
import os
import pathlib
import shutil
import subprocess

GUEST_CHECKOUT = "/mrcprof"


@dataclasses.dataclass
class Compilers:
    exchange: pathlib.Path
    checkout: pathlib.Path
    sysroot: pathlib.Path
    guest_root: pathlib.Path

    def commands(self) -> dict[str, list[str]]:
        """By their names in the guest."""
        flags = [f"--sysroot={self.sysroot}",
                 f"-fdebug-prefix-map={self.checkout}={GUEST_CHECKOUT}"]
        gcc = ["aarch64-linux-gnu-gcc", *flags]
        go = {"go": ["env", "GOARCH=arm64", "CGO_ENABLED=0", "go"]} if shutil.which("go") else {}
        return {"gcc": gcc, "g++": ["aarch64-linux-gnu-g++", *flags],
                "musl-gcc": [*gcc, f"-specs={self.exchange}/musl.specs"], **go}

    def install(self) -> None:
        (self.exchange / "bin").mkdir()
        for name in self.commands():
            (self.exchange / "bin" / name).symlink_to(f"{GUEST_CHECKOUT}/scripts/guest/compile")
        specs = (self.guest_root / "usr/lib/aarch64-linux-musl/musl-gcc.specs").read_text()
        (self.exchange / "musl.specs").write_text(specs.replace("/usr/", f"{self.guest_root}/usr/"))

    def on_host(self, argument: str, job: pathlib.Path) -> str:
        for flag in "", "-I", "-L":
            if argument.startswith(flag + GUEST_CHECKOUT):
                return argument.replace(GUEST_CHECKOUT, str(self.checkout), 1)
        return f"{job}{argument}" if argument.startswith("/tmp/") else argument

    def serve(self) -> None:
        for request in self.exchange.glob("job.*/request"):
            job = request.parent
            folder, name, *arguments = request.read_text().split("\0")[:-1]
            request.unlink()
            command = self.commands()[name] + [self.on_host(one, job) for one in arguments]
            with open(job / "stdin" if "-" in arguments else os.devnull) as text, \
                    open(job / "stdout", "wb") as output, open(job / "stderr", "wb") as errors:
                status = subprocess.call(command, cwd=f"{job}{folder}", stdin=text, stdout=output,
                                         stderr=errors)
            (job / "new").write_text(str(status))
            (job / "new").rename(job / "status")
