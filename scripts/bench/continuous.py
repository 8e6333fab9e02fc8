"""Measures --source continuous: its cost, accuracy, blame and memory, and its use in diff. Only the
cost needs a quiet machine. The other parts use its recordings, until the command is built again."""
import argparse
import itertools
import os
import pathlib
import subprocess
import time
from statistics import geometric_mean, mean, median

from . import corpus
from .accuracy import Truth, score
from .corpus import Workload
from .inputs import compiled
from .runs import Profiler, check_output, run_in_turns

CONTINUOUS = ("--source", "continuous")
BLAME_SIZES = ["32K", "1M", "32M"]


def recorder_of(profiler: Profiler, workload: Workload, label: object) -> Profiler:
    return Profiler(profiler.command, profiler.profile.with_name(f"{workload.key}.{label}.data"))


def recorded(profiler: Profiler, workload: Workload, label: object, source: str) -> Profiler:
    recorder = recorder_of(profiler, workload, label)
    built = os.path.getmtime(profiler.command)
    if not recorder.profile.exists() or recorder.profile.stat().st_mtime < built:
        recorder.record(workload, "--source", source)
    return recorder


def recordings(profiler: Profiler, workload: Workload, runs: int) -> list[Profiler]:
    return [recorded(profiler, workload, run, "continuous") for run in range(runs)]


def bench_cost(profiler: Profiler, workloads: list[Workload], runs: int) -> None:
    print("CPU time of both processes over the native run's: the median, and each run")
    costs = []
    for workload in workloads:
        ratios = []
        for run in range(runs):
            prefix = recorder_of(profiler, workload, run).prefix(*CONTINUOUS)
            native, traced = run_in_turns(workload, [[], prefix])
            check_output(workload, native, traced)
            ratios.append(traced.cpu_s / native.cpu_s)
        costs.append(median(ratios))
        print(f"{workload.name:10}", *(f"{each:5.2f}" for each in (costs[-1], *ratios)), flush=True)
    print(f"{'mean':10} {geometric_mean(costs):5.2f}")


def all_shares(profiler: Profiler) -> list[dict[str, float]]:
    return [{row["name"]: row["share"]
             for row in profiler.report("--by", by, "--blame-at", size, "--rows", "100")[by + "s"]}
            for by in ("function", "object") for size in BLAME_SIZES]


def print_row(name: str, row: list[float]) -> None:
    print(f"{name:10} {row[0]:7.4f} {row[1]:6.3f} {row[2]:9.4f} {row[3]:8.0%} {row[4]:6.3f}",
          *(f"{100 * gap:5.1f}" for gap in row[5:]), flush=True)


def bench_accuracy(profiler: Profiler, workloads: list[Workload], runs: int) -> None:
    print("Each run against full, and the largest gap in points to the shares of full's top five")
    print(f"{'':50} functions         objects")
    print("workload     error  large  accesses  in band  width",
          *(f"{size:>5}" for size in 2 * BLAME_SIZES))
    rows = []
    for workload in workloads:
        exact = recorded(profiler, workload, "full", "full")
        report, true_shares = exact.report(), all_shares(exact)
        truth = Truth(report["accesses"],
                      {point["cache_bytes"]: point["miss_ratio"] for point in report["curve"]})
        for recording in recordings(profiler, workload, runs):
            got = score(recording.report(), truth)
            gaps = [max(abs(ours.get(name, 0) - true[name]) for name in list(true)[:5])
                    for ours, true in zip(all_shares(recording), true_shares)]
            rows.append([got.error, got.large_factor, got.accesses, got.covered, got.width, *gaps])
            print_row(workload.name, rows[-1])
    print_row("mean", [mean(column) for column in zip(*rows)])


def count_regressions(profiler: Profiler, pairs: list[tuple[Profiler, ...]]) -> str:
    statuses = [subprocess.run([profiler.command, "diff", a.profile, b.profile, "--fail-above",
                                "2"], capture_output=True).returncode for a, b in pairs]
    if not set(statuses) <= {0, 3}:
        raise SystemExit(f"diff could not judge {pairs[0][0].profile}")
    return f"{statuses.count(3)} of {len(pairs)} pairs fail"


def bench_diff(profiler: Profiler, workloads: list[Workload], runs: int) -> None:
    print("diff --fail-above 2, at every size")
    for workload in workloads:
        pairs = list(itertools.permutations(recordings(profiler, workload, runs), 2))
        print(f"{workload.name}, unchanged:", count_regressions(profiler, pairs), flush=True)
    before, after = (
        recordings(profiler, Workload("lookups", [compiled("lookups"), "64", share]), runs)
        for share in ("0.100", "0.105"))
    print("lookups, with 5% more that miss:",
          count_regressions(profiler, list(itertools.product(before, after))))


def bench_memory(profiler: Profiler, _: list[Workload], __: int) -> None:
    command = [*profiler.prefix(*CONTINUOUS), compiled("lookups"), "8192", "0.01"]
    peak_kib = 0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as recorder:
        while recorder.poll() is None:
            for line in pathlib.Path(f"/proc/{recorder.pid}/status").read_text().splitlines():
                peak_kib = int(line.split()[1]) if line.startswith("VmHWM") else peak_kib
            time.sleep(0.002)
    if recorder.returncode:
        raise SystemExit("the program that touches 8 GiB failed")
    print(f"the profiler's peak is {peak_kib * 1024 / 1e6:.0f} MB for 8 GiB")


PARTS = {"cost": bench_cost, "accuracy": bench_accuracy, "diff": bench_diff,
         "memory": bench_memory}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-continuous ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads; the unseen ones by default")
    parser.add_argument("--build", type=pathlib.Path, default="build")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="0.2 runs each for about 1 s")
    parser.add_argument("--only", choices=PARTS, action="append")
    given = parser.parse_args()
    if not set(given.names) <= set(corpus.NAMES):
        parser.error(f"the workloads are {', '.join(corpus.NAMES)}")
    folder = given.build.resolve() / "bench"
    folder.mkdir(exist_ok=True)
    profiler = Profiler(os.path.abspath(given.build / "mrcprof"), folder / "continuous.data")
    workloads = [corpus.workload(name, given.scale) for name in given.names or corpus.UNSEEN]
    for part in given.only or PARTS:
        PARTS[part](profiler, workloads, given.runs)


if __name__ == "__main__":
    main()
