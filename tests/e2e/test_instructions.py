"""`--accesses instructions`, on a program whose every fetch is known."""
import array
import itertools
import json
import subprocess

import pytest

import known
from live_target import FORCED, FULL, attached, finish, let_run, needs_ptrace, needs_x86, running

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_x86
FETCHES = ("--accesses", "instructions")
CONTINUOUS = ("--source", "continuous")
RATIO = 1 / 14  # a line of long_code.c has 13 instructions, of which one is fetched in two parts
BURST_TURNS = 50000  # a billion instructions, so that any processor meets many long bursts


def check_curve(report):
    document = report("--sizes", "32K,1M", "--blame-at", "32K", "--by", "function")
    small, large = (point["miss_ratio"] for point in document["curve"])
    assert small == pytest.approx(RATIO, rel=0.1) and large < RATIO / 10
    assert document["functions"][0]["name"] == "long_code"
    assert document["caches"][0]["name"] == "L1i"


@pytest.mark.parametrize("source, turns", [(FULL, 200), (CONTINUOUS, 1000), (FORCED, BURST_TURNS)])
def test_launched(mrcprof, report, program, source, turns):
    path = program("long_code.c")
    done = mrcprof("record", *source, *FETCHES, "--", path, turns)
    assert done.stdout == "ok\n"
    check_curve(report)
    assert "instruction fetches" in mrcprof("report").stdout
    assert report("--by", "object", "--blame-at", "32K")["objects"][0]["name"] == str(path)


@needs_ptrace
@pytest.mark.parametrize("source", [FULL, CONTINUOUS, FORCED])
def test_attached(build, report, program, tmp_path, source):
    with running([program("long_code.c"), 0]) as process:
        let_run(process.pid, 0.02)
        with attached(build / "mrcprof", process.pid, tmp_path / "mrcprof.data",
                      (*source, *FETCHES)):
            let_run(process.pid, 0.3)
        finish(process)
    check_curve(report)


def test_every_fetch_is_the_one_that_lackey_sees(mrcprof, program, tmp_path):
    path = program("long_code.c", "-no-pie")
    symbols = subprocess.check_output(["nm", "-S", path], text=True).splitlines()
    start, size = (int(word, 16) for line in symbols if line.endswith(" long_code")
                   for word in line.split()[:2])
    log = subprocess.run([known.tool("valgrind"), "--tool=lackey", "--trace-mem=yes",
                          "--vex-guest-chase=no", path, "1"], capture_output=True, text=True).stderr
    expected = []
    for line in log.splitlines():
        if line.startswith("I "):
            address, length = line[2:].split(",")
            first, last = int(address, 16), int(address, 16) + int(length) - 1
            expected += [first, last // 64 * 64][:1 + (first // 64 != last // 64)]
    mrcprof("record", *FULL, *FETCHES, "--save-trace", "trace", "--", path, 1)
    saved = array.array("Q", (tmp_path / "trace").read_bytes())
    # A tick that comes between a branch's fetch and the branch has it fetched again.
    logged, expected = ([at for at, _ in itertools.groupby(trace) if start <= at < start + size]
                        for trace in (saved, expected))
    assert len(logged) > 20000 and logged == expected


def plain_misses(addresses, ways):
    sets, misses = [[] for _ in range(64)], 0
    for line, _ in itertools.groupby(address // 64 for address in addresses):
        held = sets[line % 64]
        misses += line not in held
        held[:] = [line, *(other for other in held if other != line)][:ways]
    return misses


def test_full_has_the_misses_of_the_real_sets(mrcprof, report, tmp_path):
    mrcprof("record", *FULL, *FETCHES, "--save-trace", "trace", "--", "sort", __file__)
    mrcprof("merge", "mrcprof.data", "-o", "merged.data")
    saved = array.array("Q", (tmp_path / "trace").read_bytes())
    for name, ways in ("mrcprof.data", 1), ("mrcprof.data", 16), ("merged.data", 8):
        level, = report(name, "--caches", f"{4 * ways}K:{ways}")["hierarchy"]["levels"]
        assert (level["placement"], level["misses"]) == ("measured", plain_misses(saved, ways))
        assert level["low"] == level["high"]


def test_surface(mrcprof, program):
    def surface(*options):
        return mrcprof("surface", *options, "--limit", "150K", "--", program("long_code.c"), 20)
    fetches = surface(*FETCHES).stdout
    assert "instruction fetches of" in fetches
    assert fetches.splitlines()[2:] != surface().stdout.splitlines()[2:]
    assert "valgrind" in mrcprof("surface", "--accesses", "all", "--", "true", status=2).stderr


def test_a_replay_knows_its_accesses(mrcprof, report, program):
    path = program("long_code.c")
    mrcprof("record", *FORCED, *FETCHES, "--save-bursts", "bursts", "-o", "live", "--", path,
            BURST_TURNS)
    mrcprof("import", "bursts", "-o", "mrcprof.data")
    check_curve(report)
    assert report("--by", "object", "--blame-at", "32K")["objects"][0]["name"] == str(path)


def test_no_command_mixes_the_kinds(mrcprof, tmp_path):
    (tmp_path / "both.din").write_text("".join(f"2 {64 * at:x}\n0 {64 * at + 2**20:x}\n"
                                               for at in 3 * [*range(50)]))
    mrcprof("import", "both.din", *FETCHES, "-o", "code")
    mrcprof("record", *FULL, *FETCHES, "-o", "more_code", "--", "true")
    mrcprof("record", *FULL, "-o", "data", "--", "true")
    for command in (["diff"], ["merge", "-o", "mixed"], ["corun", "--cache", "1M"],
                    ["predict", "--at", "9"]):
        refusal = mrcprof(*command, "data", "code", status=None)
        assert refusal.returncode and "code holds instruction fetches but data" in refusal.stderr
    mrcprof("merge", "code", "more_code", "-o", "merged")
    facts = json.loads(mrcprof("report", "merged", "--format", "json").stdout)["facts"]
    assert facts["accesses"] == "instructions"


@pytest.mark.parametrize("options, cause", [(("--source", "pebs"), "only data"),
                                            (("--line", "8"), "at least 16")])
def test_refusals(mrcprof, options, cause):
    assert cause in mrcprof("record", *FETCHES, *options, "--", "true", status=2).stderr
