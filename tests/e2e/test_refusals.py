"""What cannot be profiled gets a message with the cause and the remedy, and is left alone."""
import os
import shutil
import signal
import subprocess

import pytest

from live_target import (FORCED, SYS_TIMER_CREATE, finish, needs_agent, needs_ptrace, needs_root,
                         outward_state, proc, ready, running, status, threads, wait_until)

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent

NOBODY = 65534
AS_NOBODY = {"user": NOBODY, "group": NOBODY, "extra_groups": []}
WAITS = os.environ | {"TARGET_WAITS": "1"}


@pytest.fixture
def refused(mrcprof, tmp_path):
    """Gives the message, having checked that an earlier profile is not lost."""
    def run(*arguments, status=1):
        (tmp_path / "mrcprof.data").write_text("earlier")
        done = mrcprof("record", *FORCED, *arguments, status=status)
        assert (tmp_path / "mrcprof.data").read_bytes() == b"earlier"
        return done.stderr
    return run


@pytest.fixture
def refused_untouched(refused):
    def run(process):
        wait_until(lambda: status(process.pid, "State")[0] in "ST", "it is quiet")
        before = outward_state(process.pid), proc(process.pid, "maps")
        message = refused("-p", process.pid)
        assert (outward_state(process.pid), proc(process.pid, "maps")) == before
        return message
    return run


@pytest.fixture
def program_32(tmp_path):
    (tmp_path / "pause.s").write_text(".globl _start; _start: mov $29, %eax; int $0x80\n")
    subprocess.run("as --32 pause.s -o pause.o && ld -m elf_i386 pause.o -o pause", shell=True,
                   cwd=tmp_path, check=True)
    return tmp_path / "pause"


def script(path, text):
    path.write_bytes(text.encode())
    path.chmod(0o755)
    return path


def test_missing_process(refused):
    assert "there is no process" in refused("-p", proc("sys", "kernel/pid_max").strip())


def test_zombie(refused):
    with running(["true"]) as process:
        wait_until(lambda: status(process.pid, "State").startswith("Z"), "it exits")
        assert "zombie" in refused("-p", process.pid)


def test_thread_id(refused, target):
    with ready([target("sweepers"), 1, 64, "same", 0]) as process:
        other, = set(threads(process.pid)) - {process.pid}
        assert f"use -p {process.pid}" in refused("-p", other)
        finish(process)


@pytest.mark.skipif(status(2, "Name") != "kthreadd", reason="no kernel thread is visible")
def test_kernel_thread(refused):
    assert "kernel thread" in refused("-p", 2)


def test_stopped(refused_untouched, target):
    with ready([target("stacks"), "red_zone"], env=WAITS) as process:
        process.send_signal(signal.SIGSTOP)
        wait_until(lambda: status(process.pid, "State").startswith("T"), "it stops")
        assert "kill -CONT" in refused_untouched(process)
        process.send_signal(signal.SIGCONT)
        finish(process, "\n")


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is missing")
def test_already_traced(refused, target):
    with ready(["strace", "-Do", "/dev/null", target("stacks"), "red_zone"], env=WAITS) as process:
        tracer = status(process.pid, "TracerPid")
        assert f"already traced by process {tracer}" in refused("-p", process.pid)
        finish(process, "\n")


def test_32_bit_process(refused_untouched, program_32):
    try:
        with running([program_32]) as process:
            assert "32-bit" in refused_untouched(process)
    except OSError:
        pytest.skip("this kernel runs no 32-bit programs")


def test_already_preloaded(build, refused_untouched, target):
    environment = WAITS | {"LD_PRELOAD": str(build / "libmrcprof-preload.so")}
    with ready([target("stacks"), "red_zone"], env=environment) as process:
        assert "already holds the agent" in refused_untouched(process)


@needs_ptrace
def test_filter_that_would_kill(refused_untouched, target):
    command = [target("sandbox"), "kill", SYS_TIMER_CREATE, target("stacks"), "red_zone"]
    with ready(command, env=WAITS) as process:
        assert "seccomp filter" in refused_untouched(process)
        finish(process, "\n")


@needs_ptrace
def test_no_free_descriptor(refused_untouched, target):
    with ready([target("stacks"), "red_zone"], env=WAITS) as process:
        subprocess.run(["prlimit", f"--pid={process.pid}", "--nofile=3"], check=True)
        assert "no free file descriptor" in refused_untouched(process)
        finish(process, "\n")


@needs_root
def test_process_of_another_user(public, target):
    with ready([target("stacks"), "red_zone"], env=WAITS) as process:
        done = subprocess.run([public / "mrcprof", "record", "-p", str(process.pid)], cwd=public,
                              capture_output=True, text=True, **AS_NOBODY)
        assert done.returncode == 1 and "another user" in done.stderr and "sudo" in done.stderr
        finish(process, "\n")


def test_missing_command(refused):
    assert "not found" in refused("--", "no-such-command", status=127)


def test_not_executable(refused, tmp_path):
    (tmp_path / "text").write_text("#!/bin/sh\n")
    assert "chmod +x" in refused("--", "./text", status=126)
    assert "directory" in refused("--", tmp_path, status=126)


def test_broken_scripts(refused, tmp_path):
    assert "/no/shell" in refused("--", script(tmp_path / "a", "#!/no/shell\n"), status=127)
    assert "line endings" in refused("--", script(tmp_path / "b", "#!/bin/sh\r\n"), status=127)
    assert "nest" in refused("--", script(tmp_path / "c", "#!./c\n"), status=126)


def test_32_bit_command(refused, program_32):
    assert "32-bit" in refused("--", program_32)


@needs_root
@pytest.mark.parametrize("grant, cause", [(["chmod", "u+s"], "setuid"),
                                          (["chmod", "g+s"], "setgid"),
                                          (["setcap", "cap_net_raw+p"], "file capabilities")])
def test_privileged_command(public, grant, cause):
    program = shutil.copy(shutil.which("true"), public)
    if (os.statvfs(public).f_flag & os.ST_NOSUID or status(os.getpid(), "NoNewPrivs") == "1"
            or not shutil.which(grant[0]) or subprocess.run([*grant, program]).returncode):
        pytest.skip(f"cannot make a program with {cause} here")
    done = subprocess.run([public / "mrcprof", "record", *FORCED, "--", program], cwd=public,
                          capture_output=True, text=True, **AS_NOBODY)
    assert done.returncode == 1 and cause in done.stderr and "record -p" in done.stderr
