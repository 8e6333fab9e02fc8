"""The agent on arm64: hooks, vectors, tags and signed return addresses."""
import shutil
import signal
import subprocess

import pytest

from live_target import (FORCED, FULL, ON_ARM, PATIENCE_S, attached, both_sources, finish, let_run,
                         needs_ptrace, ready, was_traced)

pytest_plugins = ["harm_fixtures"]
pytestmark = pytest.mark.skipif(not ON_ARM, reason="needs arm64")


def needs_feature(name):
    with open("/proc/cpuinfo") as processors:
        return pytest.mark.skipif(name not in processors.read().split(), reason=f"needs {name}")


@pytest.fixture(scope="module")
def agent(program):
    return program("aarch64/agent.c")


@both_sources
@pytest.mark.parametrize("scenario", ["hooks_keep_registers", "constants_stay"])
def test_launched(mrcprof, report, agent, source, scenario):
    assert mrcprof("record", *source, "--", agent, scenario).stdout == "ok\n"
    assert was_traced(report())


def test_profile_says_that_nothing_was_measured_on_hardware(mrcprof, agent):
    mrcprof("record", *FORCED, "--", agent, "constants_stay")
    assert "not been measured on Arm hardware" in " ".join(mrcprof("report").stdout.split())


@needs_ptrace
@needs_feature("sve")
def test_attaching_keeps_vectors(build, agent, tmp_path):
    with ready([agent, "vectors_until_signalled"]) as process:
        for _ in range(2):
            with attached(build / "mrcprof", process.pid, tmp_path / "mrcprof.data"):
                let_run(process.pid, 0.03)
        process.send_signal(signal.SIGUSR1)
        finish(process)


@needs_ptrace
@needs_feature("sve")
@pytest.mark.skipif(not shutil.which("strace"), reason="strace is missing")
def test_thread_gets_its_vectors_back_from_a_stalled_profiler(build, agent, tmp_path):
    """strace makes each pause of the profiler longer than the stub waits."""
    with ready([agent, "vectors_until_signalled"]) as process:
        subprocess.run(["strace", "-f", "-o", "/dev/null", "-e", "trace=clock_nanosleep", "-e",
                        "inject=clock_nanosleep:delay_exit=300ms", build / "mrcprof", "record",
                        *FORCED, "-p", str(process.pid), "--duration", "0.001"],
                       cwd=tmp_path, capture_output=True, timeout=10 * PATIENCE_S)
        let_run(process.pid, 0.03)
        process.send_signal(signal.SIGUSR1)
        finish(process)


def test_tags_are_no_part_of_an_address(mrcprof, report, root, agent):
    mrcprof("record", *FULL, "--", agent, "tagged_sweep")
    curve = {point["cache_bytes"]: point["miss_ratio"] for point in report()["curve"]}
    assert curve[128 << 10] > 0.8 and curve[512 << 10] < 0.05
    lines = (root / "tests/programs/aarch64/agent.c").read_text().splitlines()
    site = next(number for number, line in enumerate(lines, 1) if "/* tagged */" in line)
    first = report("--by", "object", "--blame-at", "64K")["objects"][0]
    assert f"agent.c:{site}" in first["name"] and first["share"] > 0.9


def test_stacks_pass_through_signed_return_addresses(mrcprof, program):
    signing = program("three_arrays.c", "-mbranch-protection=pac-ret+leaf")
    mrcprof("record", *FULL, "--", signing, 60)
    stacks = mrcprof("report", "--format", "folded", "--blame-at", "64K").stdout
    assert any("__libc_start_main" in stack and ";main;scan " in stack
               for stack in stacks.splitlines()), stacks


@needs_ptrace
@needs_feature("bti")
def test_hooked_code_stays_guarded(mrcprof, program):
    guarded = program("aarch64/guarded.c", "-static", "-nostdlib", "-mbranch-protection=bti")
    assert subprocess.call([guarded]) == -signal.SIGILL
    mrcprof("record", "--source", "burst", "--", guarded, status=-signal.SIGILL)
