"""Writes the first inputs of a trace fuzzer: trace_seeds.py FOLDER."""
import bz2
import gzip
import lzma
import pathlib
import struct
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).parent.parent / "e2e"))
import trace_files as files  # noqa: E402

DEFAULT_OPTIONS = bytes(4)
TEXTS = [
    "1\n2\n-3\n1",
    "0x10\r\n0X2F\r\n# note\r\n\r\n7ffe10\r\n",
    "/a\n/b c\n'x\n",
    'Title\ntime;key;size\n1;"a;""b";10\n2;c;20\n;;\n',
    "sep=,\n# t,key\n1,2.0\n3,4\n",
    "==1== Lackey\nI  0400,3\n L 1ffe,8\n M 10,4\nSB 4\n",
    "0 7ffe\n2 400 x\n4 0\nw 10 4\n",
    "R\t0x10\nW\t0x20\n",
    "1\n*\n2.5e+01\n1e+06\n",
    "size,lbn\n512,7\n4096,9\n",
    '{"hash_ids": [1, 2]}\n{"hash_ids": [], "a": {"b": "\\ud83d\\ude00"}}\n',
    '[1, "k"]\n[2, "k"]\n',
]
BINARIES = [
    struct.pack("<6Q", 64, 128, 1 << 46, 64, 8, 128),
    struct.pack(">6I", 64, 128, 1 << 30, 64, 8, 128),
    b"".join(struct.pack("<IQIq", time, time % 3, 512, -1) for time in range(6)),
]
FORMATS = [
    *files.OBJECTS.values(),
    *files.MEMORY.values(),
    *(data for _, data in files.BLOCKS.values()),
    files.lcs(1),
    files.ARC,
    files.RAMULATOR,
]


def shortened(data):
    """The first lines, or whole records of every size, after the header of an lcs trace."""
    if isinstance(data, str):
        return data[: data.rindex("\n", 0, 700) + 1].encode()
    if data.startswith(struct.pack("<Q", files.LCS_MAGIC)):
        return data[: 8192 + (len(data) - 8192) // len(files.REQUESTS) * 3]
    return data[:960]


def packed(data):
    tools = [
        subprocess.run([tool, "-c"], input=data, capture_output=True, check=True).stdout
        for tool in ("zstd", "lz4")
    ]
    # Repeats make a few bytes fill more than one buffer.
    return [
        *tools,
        gzip.compress(data),
        lzma.compress(data, preset=0),
        bz2.compress(data, 1),
        gzip.compress(data * (1500 // len(data))),
    ]


def main(folder):
    """Every reader gets them all: libFuzzer keeps those that take it somewhere."""
    seeds = [shortened(data) for data in FORMATS] + BINARIES
    seeds += [form for data in [*BINARIES, b"7\n8\n"] for form in packed(data)]
    seeds += [text.encode(encoding) for text in TEXTS for encoding in ("utf-8-sig", "utf-16")]
    pathlib.Path(folder).mkdir(exist_ok=True)
    for number, seed in enumerate(seeds):
        pathlib.Path(folder, f"seed{number}").write_bytes(DEFAULT_OPTIONS + seed)


if __name__ == "__main__":
    main(*sys.argv[1:])
