"""Prints accuracy and overhead for each workload, from alternating runs."""
import argparse
import dataclasses
import os
import pathlib
import subprocess
import time
from statistics import geometric_mean, mean, median

from . import corpus
from .accuracy import Accuracy, score
from .corpus import Workload
from .full import bench_full
from .runs import Profiler, check_output, run, run_in_turns


@dataclasses.dataclass
class Result:
    accuracies: list[Accuracy]  # of single runs
    native_s: float
    overhead: float
    own_overhead: float
    added_mib: float


def combine(accuracies: list[Accuracy]) -> Accuracy:
    means = Accuracy(*(mean(column) for column in zip(*map(dataclasses.astuple, accuracies))))
    return dataclasses.replace(
        means, large_factor=geometric_mean(each.large_factor for each in accuracies))


def sample(profiler: Profiler, workload: Workload, given: argparse.Namespace) -> Result:
    truth = None if given.cost_only else profiler.ensure_truth(workload, given.near)
    accuracies, overheads, own, added_mib = [], [], [], []
    for _ in range(given.runs):
        native, profiled = run_in_turns(
            workload, [[], profiler.prefix("--overhead", f"{given.overhead:g}")])
        check_output(workload, native, profiled)
        report = profiler.report()
        accuracies += [score(report, truth)] if truth else []
        overheads.append(profiled.cpu_s / native.cpu_s - 1)
        own.append(report["overhead"])
        added_mib.append(profiled.peak_mib - native.peak_mib)
    return Result(accuracies, native.cpu_s, median(overheads), mean(own), max(added_mib))


def print_row(name: str, result: Result) -> None:
    print(f"{name:10} {result.native_s:7.1f} {result.overhead:9.1%} {result.own_overhead:8.1%} "
          f"{result.added_mib:6.1f}", end="")
    if result.accuracies:
        accuracy = combine(result.accuracies)
        print(f" {accuracy.error:6.3f} {accuracy.large_factor:6.2f} {accuracy.covered:8.0%} "
              f"{accuracy.width:6.2f} {accuracy.accesses:9.2f} "
              f"{mean(abs(each.accesses - 1) for each in result.accuracies):7.0%}", end="")
    print(flush=True)


def bench_sampling(profiler: Profiler, workloads: list[Workload],
                   given: argparse.Namespace) -> None:
    print("workload   seconds  overhead  its own   +MiB  error  large  in band  width  accesses"
          "  off by")
    results = []
    for workload in workloads:
        results.append(sample(profiler, workload, given))
        print_row(workload.name, results[-1])
    print_row("all", Result(
        [each for result in results for each in result.accuracies],
        mean(result.native_s for result in results),
        geometric_mean(1 + result.overhead for result in results) - 1,
        mean(result.own_overhead for result in results),
        max(result.added_mib for result in results)))


def bench_fixed_costs(profiler: Profiler) -> None:
    true = Workload("true", ["/bin/true"])
    pairs = [(run(true, []), profiler.record(true)) for _ in range(31)]
    print(f"start-up adds {1e3 * median(b.wall_s - a.wall_s for a, b in pairs):.1f} ms, and "
          f"{1e3 * median(b.cpu_s - a.cpu_s for a, b in pairs):.1f} ms of CPU time")

    def cpu_s(*processes: "subprocess.Popen[bytes]") -> float:
        paths = (pathlib.Path(f"/proc/{process.pid}/schedstat") for process in processes)
        return sum(int(path.read_text().split()[0]) for path in paths) / 1e9

    watched_s = 35
    with subprocess.Popen(["sleep", "60"]) as sleeper:
        time.sleep(0.2)
        attach = [profiler.command, "record", "-o", str(profiler.profile), "-p", str(sleeper.pid)]
        with subprocess.Popen(attach, stderr=subprocess.DEVNULL) as recorder:
            time.sleep(2)
            before = cpu_s(sleeper, recorder)
            time.sleep(watched_s)
            share = (cpu_s(sleeper, recorder) - before) / watched_s
            print(f"an idle attached process costs {share:.3%} of a core")
            recorder.terminate()
        sleeper.kill()


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads; all by default")
    parser.add_argument("--build", type=pathlib.Path, default="build")
    parser.add_argument("--runs", type=int, default=9)
    parser.add_argument("--scale", type=float, default=1, help="0.2 runs each for about 1 s")
    parser.add_argument("--overhead", type=float, default=2)
    parser.add_argument("--near", action="store_true",
                        help="where there is no exact curve yet, take that of `continuous`")
    parser.add_argument("--cost-only", action="store_true", help="do without the true curves")
    parser.add_argument("--full", action="store_true", help="time every source instead")
    parser.add_argument("--cachegrind", action="store_true", help="and Cachegrind beside them")
    given = parser.parse_args()
    folder = given.build.resolve() / "bench"
    folder.mkdir(exist_ok=True)
    if not set(given.names) <= set(corpus.NAMES):
        parser.error(f"the workloads are {', '.join(corpus.NAMES)}")
    workloads = [corpus.workload(name, given.scale) for name in given.names or corpus.NAMES]
    profiler = Profiler(os.path.abspath(given.build / "mrcprof"), folder / "bench.data")
    if given.full:
        bench_full(profiler, workloads, given.cachegrind, given.runs)
        return
    bench_sampling(profiler, workloads, given)
    if not given.names:
        bench_fixed_costs(profiler)


main()
