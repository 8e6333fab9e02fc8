"""Blame on accesses that are known exactly: names, lines, stacks, objects, hooks and markers."""
import collections
import ctypes.util
import os
import pathlib
import random
import re
import shutil
import struct
import subprocess
import time
from statistics import median

import pytest

from live_target import needs_agent

pytestmark = needs_agent

RECORDS_H = (pathlib.Path(__file__).parents[2] / "protocol/records.h").read_text()
PROCESS, MAPPING, SAMPLES, BURST_END, ALLOCATION, MARKER = map(
    re.findall(r"^ +RECORD_(\w+),", RECORDS_H, re.M).index,
    ("PROCESS", "MAPPING", "SAMPLES", "BURST_END", "ALLOCATION", "MARKER"))
BASE = 0x7000_0000_0000
Row = collections.namedtuple("Row", "misses kind object frames previous")
Frame = collections.namedtuple("Frame", "function file line inlined")


def record(kind, payload=b""):
    return struct.pack("<IIIIQQ", kind, len(payload), 1, 0, 0, 0) + payload


def payloads(log, kind):
    found, at = [], 0
    while at < len(log):
        its_kind, size = struct.unpack_from("<II", log, at)
        found += [log[at + 32:at + 32 + size]] if its_kind == kind else []
        at += 32 + size
    return found


def frames_in(text):
    fields = [frame.rsplit("|", 3) for frame in re.split(r"(?<=\|[01]);", text) if frame]
    return [Frame(name, file, int(line), inlined == "1") for name, file, line, inlined in fields]


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module")
def replay(program, root, build, tmp_path_factory):
    library = tmp_path_factory.mktemp("library") / "analysis.a"
    output_of("ar", "qcT", library, *(build / "obj" / source.relative_to(root).with_suffix(".o")
                                      for top in ("base", "analysis")
                                      for source in sorted((root / top).rglob("*.c"))))
    path = program("blame_replay.c", library, "-lsqlite3", "-lzstd", "-lz", "-liberty", "-lm")

    def run(log, pid=0, budget="inf"):
        log = record(PROCESS, struct.pack("<II", pid, 0)) + log + record(BURST_END)
        done = subprocess.run([path, budget], input=log, check=True, capture_output=True,
                              timeout=120)
        lines = [line.split("\t") for line in done.stdout.decode(errors="replace").split("\n")[:-1]]
        return [Row(float(misses), kind, name, frames_in(frames), frames_in(previous))
                for misses, kind, name, frames, previous in lines]
    return run


@pytest.fixture(scope="module")
def hooks(program, root):
    sources = [root / f"preload/libc/{name}.c"
               for name in ("heap_hooks", "heap_next", "heap_sampler", "marker", "stack_copy")]
    return program("logging_agent.c", "-shared", "-fPIC", "-fvisibility=hidden", *sources)


@pytest.fixture
def log_of(hooks, tmp_path):
    def run(*command, allocator=None):
        if allocator and not ctypes.util.find_library(allocator):
            pytest.skip(f"lib{allocator} is not installed")
        preload = f"{hooks} {ctypes.util.find_library(allocator) if allocator else ''}"
        with open(tmp_path / "log", "ab") as log:
            log.truncate(0)
            subprocess.run(command, env={"LD_PRELOAD": preload}, stdout=log, check=True)
        return (tmp_path / "log").read_bytes()
    return run


@pytest.fixture(scope="module")
def data(program):
    return program("probed_data.c")


@pytest.fixture(scope="module")
def line_of(root):
    def find(comment, name="probed_data.c"):
        lines = (root / "tests/programs" / name).read_text().splitlines()
        return next(number for number, line in enumerate(lines, 1) if comment in line)
    return find


def by_site_line(rows):
    misses = collections.Counter()
    for row in rows:
        line = re.search(r":(\d+)\)", row.object)
        misses[int(line[1]) if line else row.object] += row.misses
    return misses


@pytest.mark.parametrize("allocator", [None, "jemalloc", "tcmalloc_minimal"])
def test_large_blocks_are_named_after_their_call(replay, log_of, data, line_of, allocator):
    rows = replay(log_of(data, "heap", allocator=allocator))
    assert {row.object for row in rows} == {
        f"heap (probed_data.c:{line_of('site: ' + site)}) < "
        f"main (probed_data.c:{line_of('line: main')})"
        for site in ("wrapped", "cleared", "aligned", "grown", "again")}


@pytest.mark.parametrize("allocator", [None, "jemalloc"])
def test_small_blocks_go_to_the_nearest_sample(replay, log_of, data, line_of, allocator):
    # Blocks are sampled at random, and one run in some hundreds has a long stretch without any.
    runs = [by_site_line(replay(log_of(data, "nodes", allocator=allocator))) for _ in range(3)]
    for site, expected in ("site: first", 300), ("site: second", 100):
        assert median(run[line_of(site)] for run in runs) == pytest.approx(expected, abs=40)


def test_churn_is_thinned_and_hides_no_other_site(replay, log_of, data, line_of):
    start = time.monotonic()
    log = log_of(data, "churn")
    assert len(payloads(log, ALLOCATION)) < 600 + 30 * (time.monotonic() - start)
    assert by_site_line(replay(log)) == {line_of("site: after"): 1}


def test_allocation_next_to_a_guard_page(replay, log_of, data, line_of):
    assert by_site_line(replay(log_of(data, "coroutine"))) == {line_of("site: coroutine"): 1}


@pytest.mark.parametrize("allocator", [None, "jemalloc", "tcmalloc_minimal"])
def test_hooks_keep_the_allocators_contracts(log_of, data, allocator):
    assert len(payloads(log_of(data, "contracts", allocator=allocator), ALLOCATION)) > 32


@pytest.mark.parametrize("allocator", [None, "jemalloc", "tcmalloc_minimal"])
def test_cpp_names_and_new(replay, log_of, program, line_of, allocator):
    [row] = replay(log_of(program("probed_plugin.cc", "-DPROGRAM"), allocator=allocator))
    assert [frame.function for frame in row.frames[:3]] == [
        "geometry::Grid<double>::fill", "run", "main"]
    line = line_of("site: cells", "probed_plugin.cc")
    assert row.object.startswith(f"geometry::Grid<double>::fill (probed_plugin.cc:{line}) < run")


def test_unloaded_plugins_resolve_and_keep_their_own_new(replay, log_of, data, program):
    plain = program("probed_plugin.cc", "-shared", "-fPIC")
    own = program("probed_plugin.cc", "-shared", "-fPIC", "-DOWN_NEW", "-fno-inline")
    assert [row.object for row in replay(log_of(data, "plugins", own))] == ["arena"]
    rows = replay(log_of(data, "plugins", plain, plain))
    assert {(row.frames[0].function, row.kind) for row in rows} == {
        ("geometry::Grid<double>::fill", "heap")}


def test_other_kinds_of_data(replay, hooks, data, tmp_path):
    mapped = tmp_path / "mapped file"
    mapped.write_text("text")
    with subprocess.Popen([data, "others", mapped], env={"LD_PRELOAD": str(hooks)},
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as target:
        rows = replay(target.stdout.read(), pid=target.pid)
    assert sorted((row.kind, row.object) for row in rows for _ in range(int(row.misses))) == [
        ("file", str(mapped)), ("global", "constant_table"), ("global", "zeroed_table"),
        ("other", "[anonymous, 16-32 MiB]"), ("stack", "[stack]"), ("stack", "[stack]")]


def test_stack_through_libc_alloca_and_a_signal(replay, log_of, data, line_of):
    [row] = replay(log_of(data, "stack"))
    own = [frame for frame in row.frames if frame.file.endswith("probed_data.c")]
    assert [(frame.function, frame.line, frame.inlined) for frame in own[:4]] == [
        (name, line_of("line: " + name), name == "sort_pair")
        for name in ("compare", "sort_pair", "with_frame_pointer", "on_signal")]
    assert own[4].function == "main" and row.frames[-1].function == "_start"


def code_of(path):
    """Records that map a file's code, and its instruction addresses."""
    segment = re.search(r"LOAD +(\S+) (\S+) \S+ (\S+) \S+ R E", output_of("readelf", "-lW", path))
    offset, address, size = (int(field, 16) for field in segment.groups())
    header = struct.pack("<4Q", BASE + address, BASE + address + size, offset, os.stat(path).st_ino)
    listing = output_of("objdump", "-d", "-j", ".text", "--no-show-raw-insn", path)
    return record(MAPPING, header + bytes(path)), [
        int(found, 16) for found in re.findall(r"^ +(\w+):\t(?!.*nop|xchg|int3)", listing, re.M)]


def describe(replay, mapping, addresses, budget="inf"):
    return [row.frames for row in replay(mapping + b"".join(
        record(SAMPLES, struct.pack("<3Qdd?7x", BASE + address, 0, 0, 0, 1, True))
        + record(BURST_END) for address in addresses), budget=budget)]


@pytest.mark.parametrize("flags", [(), ("-gdwarf-4", "-no-pie"), ("-gz",)])
def test_lines_and_inlining_agree_with_binutils(replay, program, flags):
    path = program("probed_data.c", *flags)
    mapping, addresses = code_of(path)
    answers = re.split(r"^0x\w+\n", output_of("addr2line", "-afi", "-e", path,
                                              *map(hex, addresses)), flags=re.M)[1:]
    compared = 0
    for frames, answer in zip(describe(replay, mapping, addresses, "0"), answers, strict=True):
        expected = re.findall(r"(.*)\n(/.*):(\d+)", answer)
        if expected:
            assert [(frame.function, frame.file, str(frame.line)) for frame in frames] == [
                (name.split(".")[0], file, line) for name, file, line in expected]
            compared += len(expected) > 1
    assert compared > 20


def address_of(path, name):
    return int(re.search(rf"(\w+) [tT] {name}$", output_of("nm", path), re.M)[1], 16)


@pytest.mark.parametrize("flags", [(), ("-Wl,--build-id=none",)])
def test_stripped_then_with_a_debug_file(replay, program, tmp_path, flags):
    data, stripped, debug = program("probed_data.c", *flags), tmp_path / "app", tmp_path / "app.dbg"
    output_of("objcopy", "--only-keep-debug", data, debug)
    output_of("objcopy", "-S", f"--add-gnu-debuglink={debug}", data, stripped)
    start, mapping = address_of(data, "heap"), code_of(stripped)[0]
    [[frame]] = describe(replay, mapping, [start + 1])
    assert frame.function == "heap" and frame.line

    unnamed = [[Frame(f"app+{start:#x}", "", 0, False)]]
    output_of("objcopy", "--only-keep-debug", program("probed_data.c", "-gz"), debug)
    assert describe(replay, mapping, [start + 1]) == unnamed, "another build's debug file"
    debug.unlink()
    os.mkfifo(debug)
    assert describe(replay, mapping, [start + 1]) == unnamed


def test_dwarf_shared_through_dwz(replay, program, tmp_path):
    if not shutil.which("dwz"):
        pytest.skip("dwz is not installed")
    original = program("probed_data.c", "-gdwarf-4", "-no-pie")
    first, second = (tmp_path / name for name in (original.name, "second"))
    shutil.copy(original, first)
    shutil.copy(original, second)
    output_of("dwz", "-m", tmp_path / "common", first, second)
    mapping, addresses = code_of(first)
    assert describe(replay, mapping, addresses) == describe(replay, *code_of(original))
    (tmp_path / "common").unlink()
    os.mkfifo(tmp_path / "common")
    assert describe(replay, mapping, [address_of(first, "heap")]) == [[("heap", "", 0, False)]]


def test_a_replaced_file_lends_no_names(replay, data, tmp_path):
    shutil.copy(data, tmp_path / "app")
    mapping, start = code_of(tmp_path / "app")[0], address_of(data, "heap")
    shutil.copy(data, tmp_path / "new")
    (tmp_path / "new").rename(tmp_path / "app")
    assert describe(replay, mapping, [start]) == [[(f"app+{start:#x}", "", 0, False)]]


def test_damaged_files_lose_no_misses(replay, log_of, data, tmp_path):
    path = tmp_path / "app"
    shutil.copy(data, path)
    log, original, generator = log_of(path, "heap"), path.read_bytes(), random.Random(1)
    for _ in range(25):
        damaged = bytearray(original)
        for _ in range(generator.choice([10, 100, 1000])):
            damaged[generator.randrange(len(damaged))] = generator.choice([0, 127, 128, 255])
        path.write_bytes(damaged)
        assert sum(row.misses for row in replay(log)) == 5


@pytest.mark.parametrize("flags", [("-std=c89",), ("-fno-pie", "-no-pie")])
def test_marker(log_of, program, flags):
    marked = program("marked.c", *flags)
    assert output_of(marked, "alone") == ""
    log = log_of(marked, "load", "load", "x" * 200, "-", "load")
    assert payloads(log, MARKER) == [b"load", b"x" * 128, b"", b"load"]


def test_marker_in_cpp_and_in_a_static_program(root, program):
    output_of("g++", "-fsyntax-only", "-Wall", "-Werror", f"-I{root}/include", "-xc++",
              root / "tests/programs/marked.c")
    assert output_of(program("marked.c", "-static"), "alone") == ""


def test_a_flood_of_markers_is_cut_off(log_of, program):
    start = time.monotonic()
    names = payloads(log_of(program("marked.c", "-std=c89"), "flood"), MARKER)
    assert 1000 <= len(names) < 1100 + 520 * (time.monotonic() - start)
    assert b"" in names
