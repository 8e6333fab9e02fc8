"""The same requests in each format that `import` reads. The fuzzers start from these too."""
import json
import random
import struct

RANDOM = random.Random(2)
LCS_MAGIC = 0x123456789ABCDEF0
# A request is a key, a size, and whether it writes.
REQUESTS = [
    (1000 + int(RANDOM.random() ** 2 * 60), 512 * RANDOM.randint(1, 20), RANDOM.random() < 0.3)
    for _ in range(200)
]


def rows(row, requests=REQUESTS):
    return "".join(row(i, *request) + "\n" for i, request in enumerate(requests))


def records(record, requests=REQUESTS):
    return b"".join(record(i, *request) for i, request in enumerate(requests))


def address(key):
    return 0x7FFE_1234_0000 + key * 64 + key % 8 * 8


def lcs(version, count=len(REQUESTS)):
    features = {4: 1, 5: 2, 6: 4, 7: 8, 8: 16}.get(version, 0)

    def record(i, key, size, writes):
        operation = (13 if writes else 12) | 7 << 8
        if version == 1:
            return struct.pack("<IQIq", i, key, size, -1)
        if version == 2:
            return struct.pack("<IQIIq", i, key, size, operation, -1)
        return struct.pack("<IQqIIq", i, key, size, operation, 60, -1) + b"\x55" * 4 * features

    header = struct.pack("<4Q", LCS_MAGIC, version, 1, count).ljust(8184, b"\0")
    return header + struct.pack("<Q", LCS_MAGIC) + records(record)


def vscsi(version):
    def record(i, key, size, writes):
        command = 0x2A if writes else 0x28
        if version == 1:
            return struct.pack("<IIIHHQQ", 0x80000000 + i, size, 1, command, 0x100, key, 5000 + i)
        return struct.pack("<HHIIIQQQ", command, 0x200, i, size, 1, key, 5000 + i, 90)

    return records(record)


def champsim(cloudsuite=False):
    """Each access is followed by a branch that makes none."""

    def instruction(ip, branch, store, load):
        if cloudsuite:
            return struct.pack(
                "<QBB8s6x4Q4Q8x", ip, branch, 0, b"\3", store, 0, 0, 0, 0, load, 0, 0
            )
        return struct.pack("<QBB6s2Q4Q", ip, branch, branch, b"\3\0\6", store, 0, 0, load, 0, 0)

    return records(
        lambda i, key, size, writes: instruction(
            0x400000 + i % 3 * 64, 0, address(key) * writes, address(key) * (not writes)
        )
        + instruction(0x400004, 1, 0, 0)
    )


def drmemtrace(prefix):
    def row(i, key, size, writes):
        start, kind = prefix.format(i=i), "write" if writes else "read"
        return (
            f"{start} ifetch      10 byte(s) @ 0x{0x400000 + i % 3 * 64:016x} 48 b8 00 mov\n"
            f"{start}                                               00 00 00\n"
            f"{start} {kind:<12} 8 byte(s) @ 0x{address(key):016x} by PC 0x40\n"
            f"{start} pref-r-L1    1 byte(s) @ 0x0000000000001000 by PC 0x40\n"
            f"{start} <marker: timestamp 13309323446399692>"
        )

    return (
        "Output format:\n<--record#-> <--instr#->: <---tid---> <record details>\n"
        + "-" * 60
        + "\n"
        + rows(row)
        + "View tool results:\n            200 : total instructions\n"
    )


def drmemtrace_without_ifetch():
    def row(i, key, size, writes):
        return (
            f"T4242   0x{0x400000 + i % 3 * 64:016x}  48 b8 00 00 00 00 00 mov    <rel> 0x40\n"
            "T4242                       00 00 00\n"
            f"T4242     {'write' if writes else 'read':<5} 8 byte(s) @ {address(key):#x}\n"
            "T4242 <marker: tid 4242 on core 2>"
        )

    return rows(row)


def blkparse(actions="QGIDC"):
    def row(i, key, size, writes):
        start = f"  8,{i % 2 * 16:<3} 1 {i:8} {i / 1000:15.9f}   697"
        flags = ("FWS" if i % 3 else "W") if writes else ("RA" if i % 3 else "R")
        return "\n".join(
            [f"{start}  {action} {flags:>3} {key} + {size // 512} [my job]" for action in actions]
            + [
                f"{start}  U   N [my job] 1",
                f"{start}  m   N cfq697 + dispatch",
                f"{start} 1a3,1  m   N bfq697S add_request 1",
                f"{start}  {actions[0]}  DS 64 + 8 [trim]",
                f"{start}  {actions[0]} FWS [sync]",
            ]
        )

    return (
        "Input file sda.blktrace.1 added\n" + rows(row) + "CPU1 (8,0):\n"
        " Reads Queued:         139,      556KiB\t Writes Queued: 61, 244KiB\n\n"
        "Throughput (R/W): 1KiB/s / 0KiB/s\n"
        "Events (8,0): 1800 entries\nSkips: 0 forward (0 -   0.0%)\n"
    )


def name(key):
    return f"nz:u:é/{key}" + (",x" if key % 5 == 0 else "")


# Each request is one access to a key, and has a size and an operation.
OBJECTS = {
    **{f"lcs v{version}": lcs(version) for version in range(2, 9)},
    "vscsi v1": vscsi(1),
    "vscsi v2": vscsi(2),
    "twitter": rows(
        lambda i, key, size, writes: (
            f"{i // 9},{name(key)},12,{size - 12},4,{'set' if writes else 'gets'},0"
        )
    ),
    "meta": "op_time,key,key_size,op,op_count,size,cache_hits,ttl\n"
    + rows(
        lambda i, key, size, writes: f"{i},{key:x}e,9,{'SET' if writes else 'GET'},1,{size},0,0"
    ),
    "meta, no header": rows(
        lambda i, key, size, writes: f"{key},{'SET' if writes else 'GET'},{size},1,40"
    ),
    "jsonl": rows(
        lambda i, key, size, writes: json.dumps(
            {
                "note": {"key": [i, {"}": '"'}]},
                "key": name(key),
                "size": size,
                "op": "put" if writes else "get",
            },
            ensure_ascii=i % 2,
            sort_keys=i % 3,
        )
    ),
    "jsonl in an array": "[\n"
    + rows(
        lambda i, key, size, writes: json.dumps(
            {"id": 2**64 - key, "bytes": size, "type": "W" if writes else "R"}
        )
        + ","
    )[:-2]
    + "\n]\n",
}
# Each request is one access to address(key), and has an operation.
MEMORY = {
    "champsim": champsim(),
    "cloudsuite": champsim(cloudsuite=True),
    "drmemtrace": drmemtrace("{i:12}{i:12}:     2765542"),
    "drmemtrace 9": drmemtrace("{i:9}: T1774669"),
    "drmemtrace 11": drmemtrace("{i:12}{i:12}:   W0.T2765"),
    "drmemtrace without ifetch": drmemtrace_without_ifetch(),
    "ramulator memory": rows(
        lambda i, key, size, writes: f"{address(key):#x} {'W' if writes else 'R'}"
    ),
    "ramulator 2": rows(
        lambda i, key, size, writes: f"{'ST' if writes else 'LD'} {address(key):#x}"
    ),
    "lackey": rows(
        lambda i, key, size, writes: f"I  0400,3\n {'S' if writes else 'L'} {address(key):x},8"
    ),
    "din": rows(lambda i, key, size, writes: f"2 400\n{writes:d} {address(key):x}"),
}
# Each request starts at the sector `key` of one of two devices, in turn. With its default block.
BLOCKS = {
    "msr": (
        4096,
        rows(
            lambda i, key, size, writes: (
                f"{2**57 + i},web,{i % 2},{'Write' if writes else 'Read'},{key * 512},{size},9"
            )
        ),
    ),
    "spc": (
        512,
        rows(
            lambda i, key, size, writes: f"{i % 2},{key},{size},{'w' if writes else 'R'},{i / 8}"
            + ",optional" * (i == 150)
        ),
    ),
    "blkparse": (4096, blkparse()),
    "blkparse, issued only": (4096, blkparse("DC")),
    "named columns": (
        4096,
        "device_id,opcode,offset,length,timestamp\n"
        + rows(
            lambda i, key, size, writes: f"{i % 2},{'W' if writes else 'R'},{key * 512},{size},{i}"
        ),
    ),
}
ARC = rows(lambda i, key, size, writes: f"{key} {size // 512} 0 {i}")
RAMULATOR = rows(
    lambda i, key, size, writes: f"{i % 7} {address(key)}" + f" {address(key + 99)}" * writes
)
