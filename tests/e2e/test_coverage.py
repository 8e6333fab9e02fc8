"""Whatever CPU time was not observed is given with its share, its process and its cause."""
import re
import signal
import subprocess

import pytest

from live_target import (FORCED, PATIENCE_S, attached, both_sources, needs_agent, needs_ptrace,
                         ready, running, status, user_cpu_s, wait_until)

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent


@pytest.fixture
def sweeper(program):
    return program("sweeper.c")


@pytest.fixture
def spinner_32(tmp_path):
    """Uses 0.6 s of user time, and no agent gets into it."""
    (tmp_path / "spin.s").write_text("""
        .data; seconds: .long 0; nanoseconds: .long 0
        .text; .globl _start
        _start: mov $10000000, %ecx
        spin: dec %ecx; jnz spin
        mov $265, %eax; mov $2, %ebx; mov $seconds, %ecx; int $0x80  # clock_gettime, of CPU time
        cmpl $600000000, nanoseconds; jb _start
        mov $1, %eax; xor %ebx, %ebx; int $0x80  # exit
    """)
    subprocess.run("as --32 spin.s -o spin.o && ld -m elf_i386 spin.o -o spin", shell=True,
                   cwd=tmp_path, check=True)
    return "./spin"


def share_in(warning):
    return float(re.match(r"([\d.]+)% of the CPU time was not observed", warning)[1]) / 100


def assert_says_what_is_missing(mrcprof, messages):
    text = mrcprof("report").stdout
    assert "100% seen" not in text and "--source full" not in text + messages


@both_sources
def test_a_run_that_was_seen_has_no_warning(mrcprof, report, sweeper, source):
    done = mrcprof("record", *source, "sh", "-c", '"$0" 64 $1 & "$0" 64 $1; wait', sweeper,
                   300 if source == FORCED else 60)
    assert "not observed" not in done.stderr
    assert int(report()["facts"]["count.unobserved_processes"]) == 0


@both_sources
def test_a_child_without_an_agent(mrcprof, report, sweeper, spinner_32, source):
    done = mrcprof("record", *source, "sh", "-c", f'{spinner_32}; "$0" 64 60', sweeper)
    facts = report()["facts"]
    assert "(./spin)" in facts["warning.not_loaded"] and "32-bit" in facts["warning.not_loaded"]
    assert float(facts["count.unobserved_s"]) > 0.4
    assert_says_what_is_missing(mrcprof, done.stderr)


@both_sources
def test_the_program_is_lost_at_exec(mrcprof, report, spinner_32, source):
    done = mrcprof("record", *source, "sh", "-c", f"exec {spinner_32}")
    assert share_in(report()["facts"]["warning.not_loaded"]) > 0.8
    assert_says_what_is_missing(mrcprof, done.stderr)


@needs_ptrace
@both_sources
def test_an_attached_program_is_lost_at_exec(build, mrcprof, report, spinner_32, tmp_path, source):
    with ready(["sh", "-c", f"echo ready; read go; exec {spinner_32}"], cwd=tmp_path) as shell:
        with attached(build / "mrcprof", shell.pid, tmp_path / "mrcprof.data", source) as profiler:
            shell.stdin.close()
            messages = profiler.stderr.read()
    assert share_in(report()["facts"]["warning.not_loaded"]) > 0.7
    assert_says_what_is_missing(mrcprof, messages)


@both_sources
def test_a_sandbox(mrcprof, report, sweeper, source):
    done = mrcprof("record", *source, sweeper, 0, 0, "no-perf", sweeper, 64, 300)
    assert share_in(report()["facts"]["warning.sandbox"]) > 0.7
    assert_says_what_is_missing(mrcprof, done.stderr)


def test_a_limit(mrcprof, report, sweeper):
    done = mrcprof("record", *FORCED, "prlimit", "--sigpending=0", sweeper, 64, 300)
    warning = report()["facts"]["warning.no_timer"]
    assert share_in(warning) > 0.7 and "ulimit -i" in warning
    assert_says_what_is_missing(mrcprof, done.stderr)


def test_a_crash_is_not_called_a_short_run(mrcprof, report, sweeper):
    done = mrcprof("record", sweeper, 64, 1, "crash", status=-signal.SIGSEGV)
    assert "crashed" in done.stderr and "crashed" in report()["warnings"][0]
    assert_says_what_is_missing(mrcprof, done.stderr)


@pytest.mark.parametrize("attaches", [False, pytest.param(True, marks=needs_ptrace)])
def test_an_idle_program_is_called_idle(mrcprof, report, target, attaches):
    with ready([target("blocking"), "nanosleep", 1000_000]) as sleeper:
        words = ["--duration", 0.6, "-p", sleeper.pid] if attaches else ["sleep", 0.6]
        done = mrcprof("record", *words)
    assert "was idle" in done.stderr and "was idle" in report()["warnings"][0]
    assert_says_what_is_missing(mrcprof, done.stderr)


def test_the_total_is_the_kernels(build, report, sweeper, tmp_path):
    """With a child that is waited for, a grandchild, and an orphan that outlives the recording."""
    script = """("$0" 64 200 wait & echo $! $$ >pids) | head -n 1
        sh -c '"$0" 64 200 tell; :' "$0"; "$0" 64 200 tell; :"""
    with running([build / "mrcprof", "record", "sh", "-c", script, sweeper], cwd=tmp_path) as job:
        told = "".join(job.stdout.readline() for _ in range(5))
        child_s, grandchild_s = map(float, re.findall(r"[\d.]+", told))
        orphan, shell = map(int, (tmp_path / "pids").read_text().split())
        wait_until(lambda: status(shell, "State")[:1] in ("", "Z"), "the shell has ended")
        orphan_s = user_cpu_s(orphan)
        job.send_signal(signal.SIGINT)
        assert job.wait(PATIENCE_S) == 0
    assert float(report()["facts"]["count.target_cpu_s"]) == pytest.approx(
        child_s + grandchild_s + orphan_s, abs=0.1)


def test_time_in_the_kernel_is_told_apart(mrcprof, report):
    mrcprof("record", "prlimit", "--cpu=1", "dd", "if=/dev/urandom", "of=/dev/null", "bs=1M",
            status=None)
    document = report()
    kernel_s, total_s = (float(document["facts"][f"count.{key}_s"])
                         for key in ("kernel", "target_cpu"))
    assert kernel_s > 0.8 * total_s and document["unobserved_share"] < 0.15
    assert any("in the kernel" in note for note in document["notes"])
