"""Runs a workload, and compares a profile with the true curve."""
import contextlib
import dataclasses
import hashlib
import json
import os
import pathlib
import random
import select
import shlex
import signal
import subprocess
import tempfile
import time
from typing import Any, Optional

from .accuracy import Accuracy, Truth, read_truth, score
from .corpus import ENVIRONMENT, Workload

TURN_S = 0.1


@dataclasses.dataclass
class Run:
    cpu_s: float  # of the program and the profiler together
    wall_s: float
    peak_mib: float  # of the largest process
    digest: str  # of standard output


class Job:
    """A workload and its client in a process group and a folder of their own, stopped at first."""

    def __init__(self, workload: Workload, prefix: list[str], core: Optional[int]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.command = shlex.join(prefix + workload.command)
        self.wall_s = 0.0
        # A child's peak memory starts from its parent's, so a small program goes in between. That
        # would add the time of any child that it found ended, so the client is a grandchild.
        script = (f"kill -STOP $$; ( ({workload.client or ':'}) >/dev/null &); "
                  f"exec /usr/bin/time -f %M -o peak {self.command} >output")
        layout = ["setarch", "--addr-no-randomize"] if workload.fixed_layout else []
        self.process = subprocess.Popen(
            [*layout, "sh", "-c", script], env={**os.environ, **ENVIRONMENT}, cwd=self.folder.name,
            stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)
        self.exit = os.pidfd_open(self.process.pid)
        self.has_pinned_profiler = core is not None and bool(prefix)
        if core is not None:
            os.sched_setaffinity(self.process.pid, {core})

    def unpin_profiler(self) -> None:
        """The program has inherited its core by now. Starting it through `taskset` would have
        loaded the shim twice."""
        self.has_pinned_profiler = False
        pid = self.process.pid
        for child in pathlib.Path(f"/proc/{pid}/task/{pid}/children").read_text().split():
            os.sched_setaffinity(int(child), os.sched_getaffinity(0))

    def take_turn(self, turn_s: Optional[float]) -> bool:
        """Returns whether it needs another."""
        began = time.monotonic()
        os.killpg(self.process.pid, signal.SIGCONT)
        ended = select.select([self.exit], [], [], turn_s)[0]
        self.wall_s += time.monotonic() - began
        if not ended:
            os.killpg(self.process.pid, signal.SIGSTOP)
            if self.has_pinned_profiler:
                self.unpin_profiler()
        return not ended

    def result(self) -> Run:
        _, status, usage = os.wait4(self.process.pid, 0)
        if status:
            raise SystemExit(f"{self.command} failed")
        folder = pathlib.Path(self.folder.name)
        return Run(usage.ru_utime + usage.ru_stime, self.wall_s,
                   int((folder / "peak").read_text()) / 1024,
                   hashlib.sha256((folder / "output").read_bytes()).hexdigest())

    def close(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        os.close(self.exit)
        self.folder.cleanup()


def run_in_turns(workload: Workload, prefixes: list[list[str]]) -> list[Run]:
    """A shared machine's speed drifts by 10% within seconds, so whole runs cannot be compared to
    within 1%. Runs that take short turns on one core meet the same drift. The profiler may use
    any core."""
    core = random.choice(sorted(os.sched_getaffinity(0))) if prefixes[1:] else None
    with contextlib.ExitStack() as stack:
        jobs = [stack.enter_context(contextlib.closing(Job(workload, each, core)))
                for each in prefixes]
        running = random.sample(jobs, len(jobs))
        while running:
            running = [job for job in running if job.take_turn(TURN_S if jobs[1:] else None)]
        runs = [job.result() for job in jobs]
    return runs


def run(workload: Workload, prefix: list[str]) -> Run:
    return run_in_turns(workload, [prefix])[0]


def check_output(workload: Workload, native: Run, profiled: Run) -> None:
    if native.digest != profiled.digest:
        raise SystemExit(f"{workload.name} printed something else under the profiler")


@dataclasses.dataclass
class Profiler:
    command: str
    profile: pathlib.Path

    def prefix(self, *options: str) -> list[str]:
        return [self.command, "record", "-o", str(self.profile), *options, "--"]

    def record(self, workload: Workload, *options: str) -> Run:
        return run(workload, self.prefix(*options))

    def report(self, *options: str) -> Any:
        return json.loads(subprocess.check_output(
            [self.command, "report", self.profile, "--format", "json", *options]))

    def ensure_truth(self, workload: Workload, may_be_near: bool = False) -> Truth:
        """`continuous` costs a fifth of `full`, and is within about 1% of it."""
        path = workload.truth
        is_near = may_be_near and not path.exists()
        path = path.with_suffix(".near.csv") if is_near else path
        if not path.exists():
            self.record(workload, "--source", "continuous" if is_near else "full", "--distances")
            report = self.report("--model", "distance")
            path.parent.mkdir(exist_ok=True)
            path.write_text("cache_bytes,miss_ratio,accesses\n" + "".join(
                f"{point['cache_bytes']},{point['miss_ratio']},{report['accesses']}\n"
                for point in report["curve"]))
        return read_truth(path)

    def accuracy(self, workload: Workload, *options: str) -> Accuracy:
        return score(self.report(*options), read_truth(workload.truth))
