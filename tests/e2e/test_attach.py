"""Attaching and detaching leave a process as it was, whatever it is doing."""
import os
import random
import re
import shutil
import signal
import socket
import struct
import subprocess
import time

import pytest

from live_target import (FORCED, PATIENCE_S, SYS_PERF_EVENT_OPEN, SYS_PPOLL, attached,
                         both_sources, catch_attaching, channel_range, cliff_is_between, finish,
                         let_run, needs_agent, needs_ptrace, needs_root, outward_state, proc, ready,
                         running, status, wait_until, was_traced)

pytest_plugins = ["harm_fixtures"]
pytestmark = [needs_agent, needs_ptrace]

NOBODY = 65534
ONLY_WHEN_PRELOADED = {"standalone.c", "startup.c"}
PROGRAMS_OWN_CALLS = {"mlockall"}


@pytest.fixture
def recording(build, tmp_path):
    return lambda pid: attached(build / "mrcprof", pid, tmp_path / "mrcprof.data")


@pytest.fixture
def sweeper(target):
    return [target("sweepers"), 1, 64, "same", 0]


def wait_until_blocked(pid):
    wait_until(lambda: status(pid, "State").startswith("S"), "it blocks")


def visit(recording, pid):
    wait_until_blocked(pid)
    with recording(pid):
        pass


@pytest.mark.parametrize("kind", "nanosleep poll select ppoll futex epoll sigtimedwait semaphore "
                                 "socket".split())
def test_timed_call_neither_fails_nor_ends_early(build, target, tmp_path, kind):
    with ready([target("blocking"), kind, 700]) as process:
        wait_until_blocked(process.pid)
        # On a slow machine the call may be over first, so this may fail.
        subprocess.run([build / "mrcprof", "record", *FORCED, "-p", str(process.pid), "--duration",
                        "0.1"], cwd=tmp_path, capture_output=True)
        finish(process)


def seconds_left(pid, kind):
    """The timeout of the call that it is in now."""
    number, *arguments = (int(word, 0) for word in proc(pid, "syscall").split())
    if kind == "epoll":
        return arguments[3] / 1000
    assert kind != "socket" or number == SYS_PPOLL
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        memory.seek(arguments[3 if kind == "semaphore" else 2])
        seconds, nanoseconds = struct.unpack("qq", memory.read(16))
    return seconds + nanoseconds / 1e9


@pytest.mark.skipif(not os.path.exists("/proc/self/sched"), reason="no scheduler statistics")
@pytest.mark.parametrize("kind", ["epoll", "sigtimedwait", "socket"])
def test_call_that_forgets_its_timeout_resumes_with_the_rest(recording, target, kind):
    began = time.monotonic()
    with ready([target("blocking"), kind, 1000_000]) as process:
        wait_until_blocked(process.pid)
        time.sleep(0.6)
        visit(recording, process.pid)
        wait_until_blocked(process.pid)
        assert 1000 - (time.monotonic() - began) <= seconds_left(process.pid, kind) < 1000 - 0.3


@pytest.mark.parametrize("kind", ["write", "writev", "sendmsg"])
def test_large_write_is_not_cut_short(recording, target, kind):
    ours, theirs = socket.socketpair()
    with ours, theirs, ready([target("blocking"), kind, 0], stdin=theirs) as process:
        theirs.close()
        visit(recording, process.pid)
        assert ours.makefile("rb").read() == bytes(i % 251 for i in range(1 << 20))
        finish(process)


def test_read_of_a_whole_message_is_not_cut_short(recording, target):
    ours, theirs = socket.socketpair()
    ours.send(b"half")
    with ours, theirs, ready([target("blocking"), "waitall", 0], stdin=theirs) as process:
        visit(recording, process.pid)
        ours.send(b"half")
        finish(process)


def test_own_signal_still_interrupts(recording, target):
    with ready([target("blocking"), "interrupted", 1000_000]) as process:
        visit(recording, process.pid)
        wait_until_blocked(process.pid)
        process.send_signal(signal.SIGUSR1)
        finish(process)


def test_nothing_is_left_and_nothing_grows(recording, report, sweeper):
    with ready(sweeper) as process:
        let_run(process.pid, 0.02)
        before, sizes = outward_state(process.pid), []
        for _ in range(4):
            with recording(process.pid):
                assert outward_state(process.pid) != before
                let_run(process.pid, 0.06)
            wait_until(lambda: not channel_range(process.pid), "the channel is gone")
            wait_until(lambda: outward_state(process.pid) == before, "it is as it was")
            assert was_traced(report())
            sizes.append((status(process.pid, "VmSize"), proc(process.pid, "maps").count("\n")))
        assert sizes[1] == sizes[-1]
        finish(process)


@pytest.mark.parametrize("name, scenario", [("loader", "busy_alone"),
                                            ("loader", "busy_with_threads"),
                                            ("instructions", "sequences_until_input_ends")])
def test_awkward_moments(recording, target, plugins, name, scenario):
    with ready([target(name), scenario], env=plugins) as process:
        for _ in range(8):
            with recording(process.pid):
                let_run(process.pid, 0.02)
        finish(process)


def test_duration_ends_it(mrcprof, sweeper):
    with ready(sweeper) as process:
        mrcprof("record", "-p", process.pid, "--duration", "0.1")
        finish(process)


def test_exit_of_the_target_ends_it(recording, report, sweeper):
    with ready(sweeper) as process, recording(process.pid) as profiler:
        let_run(process.pid, 0.06)
        finish(process)
        assert profiler.wait(PATIENCE_S) == 0
    assert was_traced(report())


def test_finds_the_cliff(recording, report, target):
    with ready([target("sweepers"), 1, 6144, "same", 0]) as process:
        with recording(process.pid):
            let_run(process.pid, 0.5)
        finish(process)
    assert cliff_is_between(report(), 4, 8)


@both_sources
def test_target_stopped_meanwhile_stays_stopped(build, sweeper, tmp_path, source):
    """Under `full` it is certain to be stopped inside a burst."""
    with ready(sweeper) as process:
        let_run(process.pid, 0.02)
        before = outward_state(process.pid)
        with attached(build / "mrcprof", process.pid, tmp_path / "mrcprof.data", source):
            let_run(process.pid, 0.03)
            process.send_signal(signal.SIGSTOP)
            wait_until(lambda: status(process.pid, "State").startswith("T"), "it stops")
        wait_until(lambda: status(process.pid, "State").startswith("T"), "it is stopped again")
        process.send_signal(signal.SIGCONT)
        wait_until(lambda: outward_state(process.pid) == before, "it is as it was")
        finish(process)


def test_second_profiler_is_refused(mrcprof, recording, sweeper):
    with ready(sweeper) as process:
        with recording(process.pid):
            refused = mrcprof("record", "-o", "second", "-p", process.pid, status=1)
        assert "another mrcprof is recording" in refused.stderr
        finish(process)


def test_harmless_seccomp_filter(recording, report, target, sweeper):
    if os.getuid() != 0 or status(os.getpid(), "Seccomp") != "0":
        pytest.skip("only root outside a sandbox can read filters")
    with ready([target("sandbox"), "kill", SYS_PERF_EVENT_OPEN, *sweeper]) as process:
        with recording(process.pid):
            let_run(process.pid, 0.06)
        finish(process)
    assert was_traced(report())


@needs_root
def test_container_of_another_user(build, recording, report, sweeper):
    """It has its own process ids, and sees neither our library nor the decoder."""
    namespaces = ["unshare", "--mount", "--pid", "--fork", "--mount-proc"]
    if subprocess.run([*namespaces, "true"]).returncode:
        pytest.skip("namespaces are not allowed")
    script = f"""exec 3<"$1" && shift && mount -t tmpfs none "{build}" &&
        for library in /usr/lib/*/libZydis.so.*; do
            test ! -e "$library" || mount --bind /dev/null "$library"; done &&
        exec setpriv --reuid {NOBODY} --regid {NOBODY} --clear-groups /proc/self/fd/3 "$@" """
    with ready([*namespaces, "sh", "-c", script, "sh", *sweeper]) as process:
        pid = int(subprocess.check_output(["ps", "-o", "pid=", "--ppid", str(process.pid)]))
        assert not os.listdir(f"/proc/{pid}/root{build}")
        with recording(pid):
            let_run(pid, 0.06)
        finish(process)
    assert was_traced(report())


@pytest.mark.parametrize("scenario", ["busy_alone", "busy_with_threads"])
def test_profiler_killed_while_attaching(build, recording, target, plugins, tmp_path, scenario):
    delays = random.Random(1)
    with ready([target("loader"), scenario], env=plugins) as process:
        for _ in range(8):
            command = [build / "mrcprof", "record", *FORCED, "-p", process.pid]
            with running(command, cwd=tmp_path, stderr=subprocess.PIPE) as profiler:
                catch_attaching(profiler, process.pid)
                time.sleep(delays.random() * 0.002)
        with recording(process.pid):
            let_run(process.pid, 0.02)
        finish(process)


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is missing")
@pytest.mark.parametrize("kind", ["nanosleep", "epoll"])
def test_profiler_killed_at_each_step(build, recording, target, tmp_path, kind):
    """strace kills it on entering its Nth ptrace call. The target must go back to sleep."""
    with ready([target("blocking"), kind, 1000_000]) as process:
        wait_until_blocked(process.pid)
        before = outward_state(process.pid)
        # Until its first change to the thread, the call is left to the kernel: see docs/attach.md.
        for step in range(9 if os.uname().machine == "aarch64" else 5, 140, 9):
            subprocess.run(["strace", "-f", "-o", "/dev/null", "-e", "trace=ptrace", "-e",
                            f"inject=ptrace:signal=KILL:when={step}", build / "mrcprof", "record",
                            *FORCED, "-p", str(process.pid), "--duration", "0.001"],
                           cwd=tmp_path, capture_output=True)
            wait_until(lambda: process.poll() is not None or
                       status(process.pid, "SigBlk") == before["masks"][0], "it has its own mask")
            assert process.poll() is None, step
            assert outward_state(process.pid)["descriptors"] == before["descriptors"], step
        visit(recording, process.pid)
        wait_until(lambda: outward_state(process.pid) == before, "it is as it was")


def test_seccomp_check_knows_every_call_of_the_agent(root):
    sources = [*root.glob("preload/**/*.[ch]"), *root.glob("sampler/*.[ch]"),
               *root.glob("sampler/burst/**/*.[ch]")]
    text = "".join(file.read_text() for file in sources if file.name not in ONLY_WHEN_PRELOADED)
    made = set(re.findall(r"(?<!#define )\bSYS\((\w+),", text))
    vetted = re.findall(r"\bCALL\((\w+)\)", (root / "record/attach/inject/seccomp.c").read_text())
    assert "timer_create" in made
    unknown = made - set(vetted) - PROGRAMS_OWN_CALLS
    assert not unknown, "add these to our_calls in record/attach/inject/seccomp.c"
