"""The guest's kernel and root, unpacked from Debian's packages into the cache folder."""
import lzma
import pathlib
import re
import shutil
import subprocess
import sys
import tempfile
import zlib

from scripts.debian_archive import CACHE, private_apt

HERE = pathlib.Path(__file__).resolve().parent
PACKAGES = ("bash busybox-static coreutils dash grep libdw1 libgmp10 libjemalloc2 libstdc++6 "
            "mount musl-dev procps python3-pytest sed sqlite3 strace util-linux xz-utils").split()
# By the size of a page in KiB. Debian has no kernel with pages of 64 KiB.
KERNELS = {4: ("", "linux-image-arm64"), 16: ("trixie", "linux-image-arm64-16k")}
# In the order in which they load. A kernel may lack some, or have them built in.
MODULES = "virtio_mmio netfs fscache 9pnet 9pnet_virtio 9p".split()


def unpack(package: pathlib.Path, folder: pathlib.Path, *only: str) -> None:
    with subprocess.Popen(["dpkg-deb", "--fsys-tarfile", package], stdout=subprocess.PIPE) as deb:
        subprocess.run(["tar", "-xC", folder, "--keep-directory-symlink", "--no-same-owner",
                        "--exclude=./usr/share/doc", "--exclude=./usr/share/locale",
                        "--exclude=./usr/share/man", "--wildcards", *only],
                       stdin=deb.stdout, check=True)


def kernel(page_kib: int) -> pathlib.Path:
    """A folder with the files `kernel` and `modules/*`."""
    folder = CACHE / f"arm64/kernel-{page_kib}k"
    if folder.exists():
        return folder
    print(f"Fetching Debian's arm64 kernel into {folder}", file=sys.stderr)
    release, name = KERNELS[page_kib]
    apt = private_apt("deb", release, "arm64")
    needs = subprocess.check_output(["apt-cache", *apt[2:], "depends", name], text=True)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        work = pathlib.Path(temporary)
        subprocess.run([*apt, "download", re.findall(r"linux-image-\d\S+", needs)[0]], cwd=work,
                       check=True)
        unpack(next(work.glob("*.deb")), work, "./boot/vmlinuz-*", "*/kernel/fs/*",
               "*/kernel/net/9p", "*/kernel/drivers/virtio")
        (work / "new/modules").mkdir(parents=True)
        next(work.glob("boot/vmlinuz-*")).rename(work / "new/kernel")
        for order, module in enumerate(MODULES):
            for file in list(work.rglob(f"{module}.ko*")):
                code = lzma.decompress(file.read_bytes()) if file.suffix == ".xz" else None
                (work / f"new/modules/{order}.ko").write_bytes(code or file.read_bytes())
        (work / "new").rename(folder)
    return folder


def root() -> pathlib.Path:
    folder = CACHE / f"arm64/root-{zlib.crc32(' '.join(PACKAGES).encode())}"
    if folder.exists():
        return folder
    print(f"Fetching Debian's arm64 programs into {folder}", file=sys.stderr)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        work, new = pathlib.Path(temporary), pathlib.Path(temporary, "new")
        (work / "partial").mkdir()
        subprocess.run([*private_apt("deb", "", "arm64"), f"-oDir::Cache::Archives={work}",
                        "install", "--yes", "--download-only", "--no-install-recommends",
                        *PACKAGES], check=True)
        for name in "proc sys dev tmp root mnt mrcprof exchange usr".split():
            (new / name).mkdir(parents=True)
        for name in "bin", "sbin", "lib":
            (new / "usr" / name).mkdir()
            (new / name).symlink_to(f"usr/{name}")
        for package in work.glob("*.deb"):
            unpack(package, new)
        (new / "etc/passwd").write_text("root:x:0:0::/root:/bin/sh\n")
        # The guest has this release's Python, and would be slow to do this itself.
        subprocess.run([sys.executable, "-m", "compileall", "-qq", "-s", new, "-p", "/",
                        "-x", "/(test|lexers|lib2to3)/", *new.glob("usr/lib/python3*")])
        new.rename(folder)
    return folder


def write_initrd(file: pathlib.Path, kernel: pathlib.Path, root: pathlib.Path) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        work = pathlib.Path(temporary)
        shutil.copytree(kernel / "modules", work / "modules")
        (work / "bin").mkdir()
        shutil.copy(root / "bin/busybox", work / "bin")
        shutil.copy(HERE / "init", work)
        names = "\n".join(str(path.relative_to(work)) for path in sorted(work.rglob("*")))
        file.write_bytes(subprocess.check_output(["cpio", "--create", "--format=newc", "--quiet"],
                                                 input=names.encode(), cwd=work))
