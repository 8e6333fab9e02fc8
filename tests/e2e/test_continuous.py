"""`--source continuous` on live programs. Its hash is random, so the tolerances are several times
its error; tests/unit/test_continuous.c is seeded and strict."""
import pytest

from live_target import (attached, cliff_is_between, finish, let_run, needs_agent, needs_ptrace,
                         outward_state, running, threads, wait_until)

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent
CONTINUOUS = ("--source", "continuous")


def shares(document, key):
    return {row["name"]: row["share"] for row in document[key] if row["share"] > 0.05}


def test_agrees_with_full(mrcprof, report, program):
    reports = []
    for source in "full", "continuous":
        mrcprof("record", "--source", source, "--", program("three_arrays.c"), 500)
        reports.append([report("--by", by, "--blame-at", "64K", "--sizes", "4K,1M,4M,8M")
                        for by in ("function", "object")])
    (exact, exact_objects), (sampled, sampled_objects) = reports
    assert sampled["accesses"] == pytest.approx(exact["accesses"], rel=0.001)
    for point, truth in zip(sampled["curve"], exact["curve"]):
        assert point["miss_ratio"] == pytest.approx(truth["miss_ratio"], rel=0.1)
        assert point["low"] < point["high"] and truth["low"] == truth["high"]
    assert shares(sampled, "functions") == pytest.approx(shares(exact, "functions"), abs=0.1)
    assert shares(sampled_objects, "objects") == pytest.approx(shares(exact_objects, "objects"),
                                                               abs=0.1)


def test_diff_allows_for_the_alignment_of_the_stack(mrcprof, report, program, tmp_path):
    ratios = []
    for name, offset, length in ("aligned", 0, 1024), ("shifted", 16, 1024), ("larger", 0, 2560):
        mrcprof("record", "--source", "continuous", "--", program("stack_sweep.c"), offset, length)
        ratios.append(report("--sizes", "1K")["curve"][0]["miss_ratio"])
        (tmp_path / "mrcprof.data").rename(tmp_path / name)
    assert ratios[1] > 10 * ratios[0]
    mrcprof("diff", "aligned", "shifted", "--sizes", "1K", "--fail-above", "2")
    mrcprof("diff", "aligned", "larger", "--sizes", "2K", "--fail-above", "2", status=3)


@pytest.mark.parametrize("memory, shared_cliff", [("same", (2, 4)), ("own", (4, 8))])
def test_views(mrcprof, report, target, memory, shared_cliff):
    mrcprof("record", *CONTINUOUS, "--", target("sweepers"), 2, 3072, memory, 100, "turns")
    assert cliff_is_between(report("--view", "private"), 2, 4)
    assert cliff_is_between(report("--view", "shared"), *shared_cliff)


def test_children(mrcprof, report, target):
    mrcprof("record", *CONTINUOUS, "--", "sh", "-c",
            '"$0" 1 1536 same 50 & "$0" 1 3072 same 50; wait', target("sweepers"))
    processes = report("--by", "process", "--sizes", "256K,1M,2M,4M")["processes"]
    by_size = {one["command"].split()[2]: one for one in processes
               if one["command"].endswith(" same 50")}
    assert cliff_is_between(by_size["1536"], 1, 2) and cliff_is_between(by_size["3072"], 2, 4)


def test_phases(mrcprof, report, program):
    """Segments last 80 ms, and a phase needs several that hold nothing else."""
    mrcprof("record", *CONTINUOUS, "--", program("three_phases.c"), 560)
    phases = report("--sizes", "32K")["phases"]
    assert [phase["functions"][0]["name"] for phase in phases] == 3 * [
        "read_small", "pick_medium", "write_large"]


def test_markers(mrcprof, report, program):
    mrcprof("record", *CONTINUOUS, "--", program("marked_phases.c"))
    names = dict.fromkeys(phase["name"] for phase in report()["phases"] if phase["name"])
    assert list(names) == ["load", "solve"]


@needs_ptrace
def test_attach(build, report, target, tmp_path):
    with running([target("sweepers"), 1, 3072, "same", 0]) as process:
        let_run(process.pid, 0.05)
        wait_until(lambda: len(threads(process.pid)) > 1, "its thread has started")
        before = outward_state(process.pid)
        with attached(build / "mrcprof", process.pid, tmp_path / "mrcprof.data", CONTINUOUS):
            let_run(process.pid, 0.2)
        assert outward_state(process.pid) == before
        finish(process)
    assert cliff_is_between(report(), 2, 4)
