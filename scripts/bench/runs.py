"""Runs a workload, and compares a profile with the true curve."""
import csv
import dataclasses
import hashlib
import json
import os
import pathlib
import subprocess
import tempfile
import time
from statistics import mean
from typing import Any

from .workloads import ENVIRONMENT, Workload

SIZES = [1 << shift for shift in range(12, 27)]


@dataclasses.dataclass
class Run:
    cpu_s: float  # of the program and the profiler together
    wall_s: float
    peak_mib: float  # of the largest process
    digest: str  # of standard output


@dataclasses.dataclass
class Accuracy:
    error: float  # sum |estimate - true| / sum true
    covered: float  # the share of true points between low and high
    width: float  # sum (high - low) / sum true
    accesses: float  # estimated over true
    own_overhead: float  # by the profiler's account


def run(workload: Workload, prefix: list[str]) -> Run:
    # A child's peak memory starts from its parent's, so a small program goes in between.
    with tempfile.TemporaryFile() as output, tempfile.NamedTemporaryFile("r") as peak:
        prefix = ["/usr/bin/time", "-f", "%M", "-o", peak.name, *prefix]
        began = time.monotonic()
        with subprocess.Popen(prefix + workload.command, env={**os.environ, **ENVIRONMENT},
                              stdout=output, stderr=subprocess.DEVNULL) as process:
            if workload.client:
                subprocess.run(workload.client, shell=True, capture_output=True, timeout=900)
            _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.monotonic() - began
        if status:
            raise SystemExit(f"{' '.join(prefix + workload.command)} failed")
        output.seek(0)
        return Run(usage.ru_utime + usage.ru_stime, wall_s, int(peak.read()) / 1024,
                   hashlib.sha256(output.read()).hexdigest())


@dataclasses.dataclass
class Profiler:
    command: str
    profile: pathlib.Path

    def record(self, workload: Workload, *options: str) -> Run:
        return run(workload, [self.command, "record", "-o", str(self.profile), *options, "--"])

    def report(self, *options: str) -> Any:
        return json.loads(subprocess.check_output(
            [self.command, "report", self.profile, "--format", "json", *options]))

    def ensure_truth(self, workload: Workload) -> None:
        if workload.truth.exists():
            return
        self.record(workload, "--source", "full", "--distances")
        report = self.report("--model", "distance")
        workload.truth.write_text("cache_bytes,miss_ratio,accesses\n" + "".join(
            f"{point['cache_bytes']},{point['miss_ratio']},{report['accesses']}\n"
            for point in report["curve"]))

    def accuracy(self, workload: Workload, *options: str) -> Accuracy:
        with workload.truth.open() as file:
            rows = {int(row["cache_bytes"]): row for row in csv.DictReader(file)}
        report = self.report(*options)
        points = {point["cache_bytes"]: point for point in report["curve"]}
        pairs = [(float(rows[size]["miss_ratio"]), points[size]) for size in SIZES]
        total = sum(true for true, _ in pairs)
        return Accuracy(
            error=sum(abs(point["miss_ratio"] - true) for true, point in pairs) / total,
            covered=mean(point["low"] <= true <= point["high"] for true, point in pairs),
            width=sum(point["high"] - point["low"] for _, point in pairs) / total,
            accesses=report["accesses"] / float(rows[SIZES[0]]["accesses"]),
            own_overhead=report.get("overhead") or 0)
