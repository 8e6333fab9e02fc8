"""Writes the first inputs of a trace fuzzer: trace_seeds.py text|binary FOLDER."""
import gzip
import pathlib
import struct
import subprocess
import sys

TEXTS = [
    "1\n2\n-3\n1", "0x10\r\n0X2F\r\n# note\r\n\r\n7ffe10\r\n", "/a\n/b c\n'x\n",
    'Title\ntime;key;size\n1;"a;""b";10\n2;c;20\n;;\n', "sep=,\n# t,key\n1,2.0\n3,4\n",
    "==1== Lackey\nI  0400,3\n L 1ffe,8\n M 10,4\nSB 4\n", "0 7ffe\n2 400 x\n4 0\nw 10 4\n",
    "R\t0x10\nW\t0x20\n",
]
BINARIES = [
    struct.pack("<6Q", 64, 128, 1 << 46, 64, 8, 128),
    b"".join(struct.pack("<IQIq", time, time % 3, 512, -1) for time in range(6)),
]


def packed(data):
    zstd = subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout
    # Repeats make a few bytes fill more than one buffer.
    return [data, gzip.compress(data), zstd, gzip.compress(data * (1500 // len(data)))]


def main(kind, folder):
    seeds = BINARIES if kind == "binary" else [
        text.encode(encoding) for text in TEXTS for encoding in ("utf-8-sig", "utf-16")]
    pathlib.Path(folder).mkdir(exist_ok=True)
    for number, seed in enumerate(form for data in seeds for form in packed(data)):
        pathlib.Path(folder, f"seed{number}").write_bytes(bytes(3) + seed)


if __name__ == "__main__":
    main(*sys.argv[1:])
