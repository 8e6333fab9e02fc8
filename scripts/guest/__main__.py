"""Runs pytest, or a shell command, in an arm64 guest on what scripts/cross-aarch64 has built."""
import argparse
import pathlib
import shlex
import subprocess
import sys
import tempfile
import time

from scripts.guest import system
from scripts.guest.compiler import GUEST_CHECKOUT, Compilers

CHECKOUT = system.HERE.parent.parent
BUILD = "build/aarch64"
# With SVE, BTI and pointer authentication. The architecture's own cipher for that is very slow.
PROCESSOR = "max,pauth-impdef=on,sve-max-vq=2,sme=off"


def share(tag: str, folder: pathlib.Path, options: str = "") -> list[str]:
    return ["-fsdev", f"local,id={tag},path={folder},security_model=none,multidevs=remap{options}",
            "-device", f"virtio-9p-device,fsdev={tag},mount_tag={tag}"]


def run(command: str, options: argparse.Namespace, exchange: pathlib.Path) -> int:
    kernel, root = system.kernel(options.page_kib), system.root()
    system.write_initrd(exchange / "initrd", kernel, root)
    compilers = Compilers(exchange, CHECKOUT, (CHECKOUT / BUILD / "sysroot").resolve(), root)
    compilers.install()
    (exchange / "command").write_text(
        f"export PATH=/exchange/bin:/usr/bin:/usr/sbin HOME=/root MRCPROF_BUILD={BUILD}\n"
        f"export LANG=C.UTF-8 PYTHONDONTWRITEBYTECODE=1\ncd {GUEST_CHECKOUT} && {command}\n")
    timing = ["-icount", "shift=0"] if options.exact_signals else ["-smp", str(options.cores)]
    qemu = ["qemu-system-aarch64", "-machine", "virt", "-cpu", options.cpu, "-accel", "tcg",
            *timing, "-m", "1024", "-nic", "none", "-display", "none",
            "-monitor", "none", "-serial", "stdio", "-no-reboot", "-kernel", str(kernel / "kernel"),
            "-initrd", str(exchange / "initrd"), "-append",
            "console=ttyAMA0 loglevel=1 panic=-1 mitigations=off cryptomgr.notests",
            *share("root", root, ",readonly=on"), *share("checkout", CHECKOUT, ",readonly=on"),
            *share("exchange", exchange)]
    deadline = time.monotonic() + options.timeout
    with subprocess.Popen(qemu, stdin=subprocess.DEVNULL) as guest:
        try:
            while guest.poll() is None and time.monotonic() < deadline:
                compilers.serve()
                time.sleep(0.05)
        finally:
            guest.kill()
    if not (exchange / "status").exists():
        sys.exit("The guest crashed or ran out of time; --timeout gives it more")
    return int((exchange / "status").read_text())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other arguments go to pytest.",
                                     allow_abbrev=False)
    parser.add_argument("--shell", metavar="COMMAND", help="run this in place of pytest")
    parser.add_argument("--page-kib", type=int, choices=system.KERNELS, default=4)
    parser.add_argument("--cpu", default=PROCESSOR, help="as QEMU names it")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--exact-signals", action="store_true",
                        help="interrupt at any instruction, not only at branches; with one core")
    parser.add_argument("--timeout", type=int, default=7200, metavar="SECONDS")
    options, rest = parser.parse_known_args()
    command = options.shell or shlex.join(["python3", "-m", "pytest", "-q", "--color=no", *rest])
    with tempfile.TemporaryDirectory() as exchange:
        return run(command, options, pathlib.Path(exchange))


if __name__ == "__main__":
    sys.exit(main())
