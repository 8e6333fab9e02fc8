"""Starts processes to attach to, and looks at them from outside."""
import contextlib
import os
import pathlib
import platform
import select
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pytest

FORCED = ("--source", "burst", "--overhead", "100")
FULL = ("--source", "full")
PATIENCE_S = 120
ON_ARM = platform.machine() == "aarch64"
SYS_PERF_EVENT_OPEN, SYS_PPOLL, SYS_TIMER_CREATE = (241, 73, 107) if ON_ARM else (298, 271, 222)
# Lazy binding would need kilobytes of the small stacks that some programs run on.
TARGET_FLAGS = ("-lm", "-Wl,-z,now")


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.005)


@contextlib.contextmanager
def running(command: Sequence[object], **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """A process with pipes, whose whole group is killed at the end of the block."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen(list(map(str, command)), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def ready(command: Sequence[object], **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """The same, once it has said "ready"."""
    with running(command, **options) as process:
        assert process.stdout and process.stdout.readline() == "ready\n"
        yield process


def finish(process: "subprocess.Popen[str]", text: str = "") -> list[str]:
    """Ends its input, checks that it says "ok", and gives the lines before that."""
    if process.stdin:
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(text)
            process.stdin.close()
    process.wait(PATIENCE_S)
    lines = process.stdout.read().split() if process.stdout else []
    assert (process.returncode, lines[-1:]) == (0, ["ok"]), (process.returncode, lines)
    return lines[:-1]


def proc(pid: int, name: str) -> str:
    try:
        return pathlib.Path(f"/proc/{pid}/{name}").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""


def status(pid: int, key: str) -> str:
    fields = dict(line.split(":", 1) for line in proc(pid, "status").splitlines())
    return fields.get(key, "").strip()


def threads(pid: int) -> list[int]:
    return sorted(map(int, os.listdir(f"/proc/{pid}/task")))


def user_cpu_s(pid: int) -> float:
    return int(proc(pid, "stat").rsplit(")", 1)[1].split()[11]) / os.sysconf("SC_CLK_TCK")


def ticked_user_s(pid: int) -> float:
    """The clock on which bursts begin. On a busy host it strays far from the exact one."""
    user_time = 1
    return time.clock_gettime(~pid << 3 | user_time)


def let_run(pid: int, cpu_s: float) -> None:
    goals = {clock: clock(pid) + cpu_s for clock in (user_cpu_s, ticked_user_s)}
    wait_until(lambda: all(clock(pid) >= goal for clock, goal in goals.items()) or
               status(pid, "State")[0] == "Z", "it has run")


def channel_range(pid: int) -> str | None:
    lines = (line for line in proc(pid, "maps").splitlines() if "/memfd:mrcprof" in line)
    return next((line.split()[0] for line in lines if " rw-s " in line), None)


def is_traced(pid: int) -> bool:
    return any(status(tid, "TracerPid") not in ("", "0") for tid in threads(pid))


def catch_attaching(profiler: "subprocess.Popen[str]", pid: int) -> None:
    """Returns as soon as it holds a thread or, if that was missed, has let go of it."""
    assert profiler.stderr
    while not is_traced(pid) and not select.select([profiler.stderr], [], [], 0.0001)[0]:
        pass


def outward_state(pid: int) -> dict[str, object]:
    """What must be the same after a detach as before the attach."""
    return {"descriptors": sorted(os.listdir(f"/proc/{pid}/fd")), "timers": proc(pid, "timers"),
            "masks": [status(tid, "SigBlk") for tid in threads(pid)], "traced": is_traced(pid),
            "handlers": status(pid, "SigCgt"), "ignored": status(pid, "SigIgn")}


@contextlib.contextmanager
def attached(mrcprof: pathlib.Path, pid: int, output: pathlib.Path,
             options: Sequence[str] = FORCED) -> Iterator["subprocess.Popen[str]"]:
    """Records `pid` for the length of the block, and ends that with Ctrl-C."""
    command = [mrcprof, "record", *options, "-o", output, "-p", pid]
    with running(command, stderr=subprocess.PIPE) as profiler:
        assert profiler.stderr
        greeting = profiler.stderr.readline()
        assert "attached" in greeting.lower(), greeting
        yield profiler
        killed = profiler.poll() == -signal.SIGKILL
        profiler.send_signal(signal.SIGINT)
        assert killed or profiler.wait(PATIENCE_S) == 0, profiler.stderr.read()


def was_traced(report: dict[str, Any]) -> bool:
    """Bursts that have to end early may give no samples, but are counted."""
    observed = report["accesses"] * (report["observed_share"] or 0)
    return observed > 1000 or any(key.startswith("count.exits.") for key in report["facts"])


def cliff_is_between(report: dict[str, Any], low_mib: int, high_mib: int,
                     least_before: float = 0.7) -> bool:
    """For a sweep that touches each line once, and so misses always or never."""
    ratios = {point["cache_bytes"]: point["miss_ratio"] for point in report["curve"]}
    plateau = ratios[256 << 10]
    before, after = ratios[low_mib << 20], ratios[high_mib << 20]
    return bool(before > least_before * plateau > 0 and after < 0.2 * plateau)


def may_attach() -> bool:
    setting = pathlib.Path("/proc/sys/kernel/yama/ptrace_scope")
    scope = int(setting.read_text()) if setting.exists() else 0
    return scope == 0 or (scope < 3 and os.getuid() == 0)


needs_agent = pytest.mark.skipif(platform.machine() not in ("x86_64", "aarch64"),
                                 reason="the agent is for x86-64 and arm64")
needs_x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="it holds x86-64 code")
needs_root = pytest.mark.skipif(os.getuid() != 0, reason="needs root")
needs_ptrace = pytest.mark.skipif(not may_attach(), reason="Yama forbids attaching")
both_sources = pytest.mark.parametrize("source", [FORCED, FULL], ids=["bursts", "full"])
