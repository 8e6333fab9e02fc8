"""Each format of trace, against the accesses that its specification says it holds."""
import bz2
import gzip
import json
import lzma
import random
import struct
import subprocess

import pytest

import trace_files as files
from trace_files import REQUESTS

KEYS = [key for key, _, _ in REQUESTS]
ADDRESSES = [files.address(key) for key in KEYS]
PLAIN = files.rows(lambda i, key, *_: str(key)).encode()


def distances(keys):
    """The LRU stack distance of each access, which fixes the misses at every size."""
    stack, found = [], []
    for key in keys:
        found.append(len(stack) - stack.index(key) if key in stack else None)
        stack = [other for other in stack if other != key] + [key]
    return found


def blocks(block_bytes, requests=REQUESTS, devices=2):
    return [
        (i % devices, block)
        for i, (key, size, _) in enumerate(requests)
        for block in range(key * 512 // block_bytes, (key * 512 + size - 1) // block_bytes + 1)
    ]


def words(form, values):
    return b"".join(struct.pack(form, value) for value in values)


def lz4(data):
    return subprocess.run(["lz4", "-c"], input=data, capture_output=True, check=True).stdout


@pytest.fixture
def imported(mrcprof, tmp_path):
    def run(data, *options, status=0):
        (tmp_path / "trace").write_bytes(data.encode() if isinstance(data, str) else data)
        return mrcprof("import", "trace", *options, status=status)

    return run


@pytest.fixture
def check(imported):
    """Asserts that a trace is read as these accesses, with no warning, and gives the messages."""

    def run(keys, data, *options):
        done = imported(data, "--print", "sequences", "--format", "json", *options)
        assert [row["distance"] for row in json.loads(done.stdout)["sequences"]] == distances(keys)
        assert "warning" not in done.stderr
        return done.stderr

    return run


@pytest.mark.parametrize("name", [*files.OBJECTS, *files.MEMORY])
def test_requests_and_their_operations(check, name):
    data = {**files.OBJECTS, **files.MEMORY}[name]
    check(KEYS, data)
    check([key for key, _, writes in REQUESTS if writes], data, "--operation", "write")
    check([key for key, _, writes in REQUESTS if not writes], data, "--operation", "nop, Read")


@pytest.mark.parametrize("name", [*files.OBJECTS, "lcs v1"])
def test_sizes_of_objects(imported, name):
    def curve(data):
        return json.loads(imported(data, "--bytes", "--format", "json").stdout)["curve"]

    table = "key,size\n" + files.rows(lambda i, key, size, _: f"{key},{size}")
    assert curve(files.OBJECTS.get(name) or files.lcs(1)) == curve(table)


@pytest.mark.parametrize("name", files.BLOCKS)
def test_a_request_covers_its_blocks_on_its_own_device(check, name):
    block_bytes, data = files.BLOCKS[name]
    assert "--keys counts each request as one" in check(blocks(block_bytes), data)
    check(blocks(2048), data, "--line", "2K")
    check([(i % 2, key) for i, key in enumerate(KEYS)], data, "--keys")
    reads = [(key, size * (not writes), writes) for key, size, writes in REQUESTS]
    check(blocks(512, reads), data, "--operation", "read", "--line", "512")


TABLE = files.rows(lambda i, key, size, _: f"{i % 2} {key} {key * 512} {size} {size // 512}")
SECTORS = "size,lbn\n" + files.rows(lambda i, key, size, _: f"{size},{key}")


@pytest.mark.parametrize(
    "keys, data, options",
    [
        (blocks(512, devices=1), files.ARC, ""),
        (blocks(512, devices=1), files.ARC, "--column 1"),
        (blocks(4096, devices=1), files.ARC, "--type arc --line 4K"),
        (KEYS, files.ARC, "--type csv --column 1"),
        (blocks(4096), files.BLOCKS["msr"][1], "--column 5 --line 4096"),
        (blocks(4096), files.BLOCKS["msr"][1].replace("\n", ",\r\n"), ""),
        (blocks(512), "Monday,,,,\n,,,,\n" + files.BLOCKS["spc"][1], ""),
        (blocks(512), files.BLOCKS["spc"][1], "--column 1,2"),
        (blocks(4096), files.blkparse(), "--column 8"),
        (blocks(4096, devices=1), files.vscsi(1), "--line 4K"),
        (blocks(4096, devices=1), SECTORS, "--line 4K"),
        (blocks(1024), TABLE, "--column 1,3 --size-column 4 --line 1K"),
        (blocks(1024), TABLE, "--column 1,2 --size-column 4 --line 1K --sector 512"),
        (blocks(512), TABLE, "--column 1,2 --blocks-column 5 --keys"),
        ([(i % 2, key) for i, key in enumerate(KEYS)], TABLE, "--column 1,2"),
        (
            [key for key, size, _ in REQUESTS for _ in range(size // 512)],
            TABLE,
            "--column 2 --repeat-column 5",
        ),
        (KEYS[1::2], TABLE, "--column 2 --operation 1 --operation-column 1"),
        (KEYS, files.rows(lambda i, key, *_: f"a,{i}:{key}:b,c"), "--separator : --column 2"),
        (
            [11] * 5 + [12] * 3 + [11],
            "key,op,size,op_count\n11,GET,1,5\n12,GET,1,3\n13,GET,1,0\n11,GET,1,1\n",
            "",
        ),
        ([11, 12], "key,op,size,op_count\n11,GET,1,5\n12,GET,1,3\n", "--type csv"),
        (
            [line for key, _, writes in REQUESTS for line in [key, key + 99][: 1 + writes]],
            files.RAMULATOR,
            "",
        ),
        (KEYS, files.RAMULATOR, "--column 2 --addresses"),
        (KEYS, files.rows(lambda i, key, *_: f"{i % 7} {2**30 + key * 64}"), ""),
        (KEYS, files.rows(lambda i, key, *_: f"LD {key * 64}"), "--type ramulator"),
        (KEYS, files.rows(lambda i, key, *_: "*\n" * (i % 9 == 0) + str(key)), ""),
        (KEYS, files.rows(lambda i, key, *_: f"{files.address(key):.18e}"), "--addresses"),
        ([1, 2, 1], "1e+06\n2\n1000000\n", ""),
        (KEYS, files.rows(lambda i, key, *_: json.dumps([i, {"a": 1}, key])), "--column 3"),
        (
            KEYS,
            files.rows(lambda i, key, *_: json.dumps({"to": {"where": key}, "where": i})),
            "--column to.where",
        ),
        (
            [1, 2, 3, 1, 2, 4],
            '{"hash_ids": [1, 2, 3]}\n{"hash_ids": []}\n{"hash_ids": [1,2,4]}\n',
            "",
        ),
        (
            [1, 1, 2, 2],
            '{"key": "\\ud83d\\ude00"}\n{"key": "😀"}\n{"key": "a\\/"}\n{"key": "a/"}\n',
            "",
        ),
        (
            [line for i in range(200) for line in (i % 3, 0)],
            files.champsim(),
            "--accesses instructions",
        ),
        ([i % 3 for i in range(200)], files.MEMORY["drmemtrace"], "--accesses instructions"),
        ([i % 3 for i in range(200)], files.drmemtrace_without_ifetch(), "--accesses instructions"),
        (KEYS, files.rows(lambda i, key, *_: f"T{i % 2} {files.address(key):#x} 16 R"), ""),
        (
            [key for key, _, writes in REQUESTS if writes],
            files.rows(lambda i, key, _, writes: f"{i % 7} {key * 64} {'RW'[writes]}"),
            "--type ramulator --operation write",
        ),
        (KEYS, words("<I", KEYS), "--type raw32 --keys"),
        (KEYS, words(">I", [key * 64 for key in KEYS]), "--type raw32-be"),
        (KEYS, words(">Q", ADDRESSES), "--type raw-be"),
        (KEYS, words("<Q", [key * 64 for key in KEYS]), ""),
        (KEYS, words("<Q", [0x5A << 56 | address for address in ADDRESSES]), ""),
        (KEYS, words("<Q", [0xFFFF << 48 | address for address in ADDRESSES]), ""),
        (KEYS, words("<Q", [key << 32 for key in KEYS]), ""),
        (
            KEYS,
            words("<Q", [(0x5500 + key % 2 * 0x2A00) << 32 | key % 64 * 640 for key in KEYS]),
            "",
        ),
        # Tables whose first column could be din's label.
        (KEYS, files.rows(lambda i, key, *_: f"{i // 40} {files.address(key):#x}"), ""),
        (KEYS, files.rows(lambda i, key, *_: f"{i % 4} {files.address(key):#x}"), ""),
        (KEYS, files.rows(lambda i, key, *_: f"{i % 3} {files.address(key):#x} R"), ""),
        (
            KEYS,
            "cpu address\n" + files.rows(lambda i, key, *_: f"{i % 3} {files.address(key):x}"),
            "",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_readings(check, keys, data, options):
    check(keys, data, *options.split())


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress, bz2.compress, lz4])
def test_compressed_files_may_be_joined_but_not_cut_or_changed(check, imported, compress):
    check(KEYS, compress(PLAIN[:301]) + compress(b"") + compress(PLAIN[301:]))
    packed = compress(PLAIN)
    assert "truncated" in imported(packed[:-3], status=1).stderr
    assert (
        "damaged" in imported(packed[:90] + bytes([packed[90] ^ 16]) + packed[91:], status=1).stderr
    )
    assert "1000000 accesses to 2 keys" in imported(compress(b"7\n8\n" * 500_000)).stdout


@pytest.mark.parametrize(
    "data, options, words",
    [
        (random.Random(1).randbytes(4000), "", "no type that is recognized"),
        (bytes(4000), "", "mostly zeros"),
        (words("<I", KEYS), "", "--type raw32)"),
        (words("<I", [0x8048000 + key * 64 for key in KEYS]), "", "--type raw32)"),
        (words(">I", KEYS), "", "--type raw32-be"),
        (words(">Q", ADDRESSES), "", "--type raw-be"),
        (words("<d", ADDRESSES), "--line 128", "no type that is recognized"),
        (
            files.records(lambda i, key, size, _: struct.pack("<QQ", files.address(key), size)),
            "",
            "records",
        ),
        (
            files.records(lambda i, key, *_: struct.pack("<QQQ", i, 0x400000, files.address(key))),
            "",
            "records",
        ),
        (
            files.records(lambda i, key, size, _: struct.pack("<IQII", i, key << 20, size, 1)),
            "",
            "no type",
        ),
        (struct.pack("<HHQ", 25, 0, 7) * 20, "", "-tool view"),
        (b"\x07\x74\x61\x65" + bytes(44), "", "blkparse -i"),
        (files.lcs(1)[:5000], "", "within its lcs header"),
        (files.lcs(3)[:-1], "", "truncated: record 200"),
        (files.lcs(9), "", "version 9"),
        (files.vscsi(1), "--type lcs", "does not start as an lcs"),
        (files.lcs(1), "--operation get", "has no operations"),
        (files.lcs(2), "--operation incr", 'the first has "'),
        (words("<Q", ADDRESSES), "--type vscsi", "record 1"),
        (words("<Q", ADDRESSES), "--type champsim", "record 1"),
        (words("<Q", ADDRESSES), "--separator ,", "has no columns"),
        (files.rows(lambda i, key, size, _: f"{key} {size << 12}"), "", "which column"),
        ("R 6400\nW 6408\n", "", "--column 2 --addresses"),
        (json.dumps([{"key": key} for key in KEYS]), "", "jq -c"),
        (json.dumps([{"key": key} for key in KEYS], indent=1), "", "jq -c"),
        ("<!DOCTYPE html>\n<html>\n", "", "web page"),
        ('{"a": 1, "b": {"c": 2}}\n', "", "1 (a), 2 (b.c)"),
        ('{"key": 1}\n{"key": 2}\n{"other": 3}\n', "", "line 3: the key or address is missing"),
        ('{"key": 1}\n{"key": 2}\n{"key": 3', "", "line 3, the last"),
        (
            '{"key": 1}\n{"key": 2}\n{"key":' + "[" * 999 + "]" * 999 + "}\n",
            "",
            "nested too deeply",
        ),
        ("1.28166E+17\n1.28167E+17\n", "", "rounded"),
        ("1,2,3\n", "--type msr", "whose columns are time, host"),
        (files.ARC + "5 99999999999 0 200\n", "", "line 201"),
        (files.BLOCKS["msr"][1] + "1,web,0,Read,-512,4096,9\n", "", "line 201"),
        (files.blkparse() + "  8,0 1 9 0.1 697 Q R 2048 +", "", "the last, may be truncated"),
        (files.MEMORY["drmemtrace"] + "  7 3: 91 read   8 by", "", "the last, may be truncated"),
        ("1 64\n2 128\n3 192\n" * 400 + "1 64 256\n", "--column 2", "--type ramulator"),
        (TABLE, "--column 2 --operation read", "--operation-column"),
    ],
    ids=lambda value: value
    if isinstance(value, str) and len(value) < 40 and "\n" not in value
    else "",
)
def test_refusals_name_the_cause(imported, data, options, words):
    assert words in imported(data, *options.split(), status=1).stderr


@pytest.mark.parametrize(
    "data, options, words",
    [
        (random.Random(1).randbytes(4000), "--keys", "--type raw says so"),
        (files.lcs(1, count=500), "", "200 of the 500 requests"),
        (files.rows(lambda i, key, *_: f"R {6400 + key}"), "--type din", "--column 2 --addresses"),
        (
            files.rows(lambda i, key, *_: f'h{" x" * (i % 5)} GET /{key} HTTP/1.1'),
            "",
            "web server's log",
        ),
        (
            files.rows(lambda i, key, *_: ",".join(["k"] * (2 + i % 5))),
            "",
            "rows of unequal length",
        ),
        (files.rows(lambda i, key, *_: f"{i}:{key}"), "", "new key"),
        ("offset,size\n" + files.rows(lambda i, key, *_: f"{key},8"), "", "--blocks-column 2"),
        ("key,size\n7,0\n7,90\n8,0\n", "--bytes", "2 of the requests had size 0"),
        (PLAIN, "--accesses instructions", "had no effect"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubtful_reading_is_warned_of_in_every_report(imported, mrcprof, data, options, words):
    assert words in imported(data, *options.split()).stderr
    assert words in " ".join(mrcprof("report").stdout.split())


@pytest.mark.parametrize(
    "data, options, words",
    [
        (SECTORS, "", "with --line 4K it covers"),
        (files.vscsi(2), "", "with --line 4K it covers"),
        (TABLE, "--column 3", "--size-column 4 --line 4K"),
        ("key,offset,size\n1,0,512\n", "", "--column 1,2 --size-column 3"),
        ("address,size\n0x3c,8\n", "", "--size-column 2"),
    ],
)
def test_an_open_choice_names_the_other_reading(imported, data, options, words):
    assert words in imported(data, *options.split()).stderr
