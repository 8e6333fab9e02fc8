"""Records tests/programs/three_phases.c and compares its phases with the known ones.

Usage: bench_phases.py MRCPROF PROGRAM [RUNS [RECORD_OPTION...]]
"""
import datetime
import json
import statistics
import subprocess
import sys
import tempfile
import time
from typing import Callable

SIZES = [1 << shift for shift in range(12, 27)]
KNOWN: list[Callable[[int], float]] = [
    lambda size: float(size < 96 << 10),
    lambda size: max(0, 1 - size / (1536 << 10)),
    lambda size: 0.25 * (size < 6 << 20),
]


def curve_error(ratios: list[float], known: Callable[[int], float]) -> float:
    return sum(abs(r - known(size)) for r, size in zip(ratios, SIZES)) / sum(map(known, SIZES))


def measure(mrcprof: str, program: str, options: list[str]) -> str:
    launched = time.time()
    with tempfile.TemporaryDirectory() as folder:
        times = subprocess.check_output([mrcprof, "record", "-o", f"{folder}/p", *options, program],
                                        stderr=subprocess.DEVNULL).split()
        report = json.loads(subprocess.check_output(
            [mrcprof, "report", f"{folder}/p", "--format=json", "--sizes",
             ",".join(map(str, SIZES))]))
    phases, facts = report["phases"], report["facts"]
    classes = "".join(phase["class"] for phase in phases)
    load = float(facts["wall_s"]) / float(facts["count.target_cpu_s"])
    line = f"{classes}  {report['samples']} bursts, wall time {load:.1f} times CPU time"
    if classes != "ABC" * 3:
        return line
    started = max(launched, datetime.datetime.fromisoformat(facts["started"]).timestamp())
    late_ms = [1e3 * abs(started + phase["end_s"] - float(end))
               for phase, end in zip(phases[:-1], times)]
    errors = [curve_error([point["miss_ratio"] for point in phase["curve"]], known)
              for phase, known in zip(phases, 3 * KNOWN)]
    return (f"{line}; boundaries off by {statistics.median(late_ms):.0f} ms "
            f"(worst {max(late_ms):.0f}); curve error {statistics.median(errors):.3f} "
            f"(worst {max(errors):.3f})")


if __name__ == "__main__":
    for _ in range(int(sys.argv[3]) if len(sys.argv) > 3 else 5):
        print(measure(sys.argv[1], sys.argv[2], sys.argv[4:]), flush=True)
