"""Thread views, child processes, and output names."""
import contextlib
import os
import socket
import sqlite3

import pytest

from live_target import FORCED, cliff_is_between, needs_agent

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent


@pytest.mark.parametrize("memory, shared_cliff", [("same", (2, 4)), ("own", (4, 8))])
def test_views(mrcprof, report, target, memory, shared_cliff):
    mrcprof("record", *FORCED, "--", target("sweepers"), 2, 3072, memory, 500, "turns")
    assert cliff_is_between(report("--view", "private"), 2, 4)
    assert cliff_is_between(report("--view", "shared"), *shared_cliff)
    busiest = report("--by", "thread", "--sizes", "256K,2M,4M")["threads"][:2]
    assert len({thread["tid"] for thread in busiest}) == 2
    assert all(cliff_is_between(thread, 2, 4) for thread in busiest)


@pytest.fixture
def two_children(target):
    return "sh", "-c", '"$0" 1 64 same 100 & "$0" 1 128 same 100; wait', target("sweepers")


def sweepers_in(profile):
    return [one for one in profile["processes"] if "sweepers 1 " in (one["command"] or "")]


def test_children_share_one_profile(mrcprof, report, two_children):
    mrcprof("record", *FORCED, "--", *two_children)
    assert len({one["pid"] for one in sweepers_in(report("--by", "process"))}) == 2


def test_children_can_be_left_out(mrcprof, report, two_children):
    done = mrcprof("record", *FORCED, "--no-children", "--", *two_children)
    assert done.stdout.count("ok") == 2 and not sweepers_in(report("--by", "process"))


def test_ranks_write_their_own_files_and_merge(mrcprof, report, target, tmp_path):
    for rank in "01":
        mrcprof("record", *FORCED, "-o", "%h.%q{RANK}.%p.data", "--", target("sweepers"), 1, 64,
                "same", 100, env=os.environ | {"RANK": rank})
    files = [next(tmp_path.glob(f"{socket.gethostname()}.{rank}.*.data")) for rank in "01"]
    mrcprof("merge", "-o", "all.data", *files)
    merged = report("all.data", "--by", "process")
    named = {int(file.name.split(".")[-2]) for file in files}
    assert {one["pid"] for one in sweepers_in(merged)} == named
    assert merged["accesses"] == pytest.approx(sum(report(file)["accesses"] for file in files))


@pytest.mark.parametrize("source, memory, cliff", [
    ("full", "same", (2, 4)), ("full", "remapped", (2, 4)), ("full", "own", (4, 8)),
    ("continuous", "same", (2, 4)), ("continuous", "own", (4, 8))])
def test_processes_share_one_cache(mrcprof, report, target, source, memory, cliff):
    mrcprof("record", "--source", source, "--", target("prefork"), 2, 3072, memory, 200)
    private = report("--view", "private")
    shared = report("--view", "shared", "--by", "process", "--sizes", "256K,2M,4M,8M")
    assert cliff_is_between(private, 2, 4)
    assert shared["accesses"] == pytest.approx(private["accesses"], rel=1e-4)
    assert all(cliff_is_between(each, *cliff) for each in [shared, *shared["processes"][:2]])
    assert "share one cache" in " ".join(shared["notes"])


@pytest.mark.parametrize("memory, cliff", [("same", (2, 4)), ("own", (4, 8))])
def test_bursts_of_processes_share_one_cache(mrcprof, report, target, memory, cliff):
    mrcprof("record", *FORCED, "--save-bursts", "bursts", "--", target("prefork"), 2, 3072, memory,
            500)
    shared = report("--view", "shared")
    # Side by side, one sweep may follow the other closely, and then half of the accesses hit.
    assert cliff_is_between(shared, *cliff, least_before=0.4)
    assert shared["accesses"] == pytest.approx(report()["accesses"], rel=1e-4)
    assert "interleaved" in " ".join(shared["notes"])
    mrcprof("import", "bursts", "-o", "replayed.data")
    assert report("replayed.data", "--view", "shared")["curve"] == shared["curve"]


def test_a_profile_without_a_common_cache_says_so(mrcprof, report, target, tmp_path):
    """As a hardware source leaves it, or the first release."""
    mrcprof("record", "--source", "continuous", "--", target("prefork"), 2, 64, "same", 200)
    with contextlib.closing(sqlite3.connect(tmp_path / "mrcprof.data")) as profile, profile:
        assert profile.execute("DELETE FROM facts WHERE key = 'shared_view'").rowcount == 1
    assert "no cache that its processes share" in " ".join(report("--view", "shared")["warnings"])
    assert "processes share" not in " ".join(report()["warnings"])
