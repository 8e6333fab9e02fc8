"""Compares line use with Callgrind's, and first-level misses with Cachegrind's."""
import argparse
import json
import os
import pathlib
import re
import statistics
import subprocess

from . import corpus
from .inputs import CACHE
from .runs import Profiler, run

LINE_BYTES = 64
PROGRAMS = ["mawk", "tcl", "lz4", "search"]


def valgrind_counts(workload: corpus.Workload, tool: str, cache: str,
                    *options: str) -> dict[str, int]:
    path = CACHE / "truth" / f"{workload.key}-{tool}-{cache}"
    path.parent.mkdir(exist_ok=True)
    if not path.exists():
        run(workload, ["valgrind", f"--tool={tool}", "--cache-sim=yes", f"--D1={cache}", *options,
                       "--LL=8388608,16,64", f"--{tool}-out-file={path}.new"])
        os.rename(f"{path}.new", path)
    events, = re.findall(r"^events: (.*)", path.read_text(), re.MULTILINE)
    totals = re.findall(r"^(?:summary|totals): (.*)", path.read_text(), re.MULTILINE)[-1]
    return dict(zip(events.split(), map(int, totals.split())))


def true_figures(workload: corpus.Workload, cache: str) -> tuple[float, int]:
    """Callgrind adds the unused bytes of code to those of data, so its code cache is large."""
    use = valgrind_counts(workload, "callgrind", cache, "--cacheuse=yes", "--I1=2097152,8,64")
    misses = valgrind_counts(workload, "cachegrind", cache)
    return (1 - use["SpLoss1"] / LINE_BYTES / (use["D1mr"] + use["D1mw"] + use["I1mr"]),
            misses["D1mr"] + misses["D1mw"])


def our_figures(profiler: Profiler, workload: corpus.Workload,
                source: str) -> tuple[float, float, str]:
    profiler.record(workload, "--source", source)
    level = json.loads(subprocess.check_output(
        [profiler.command, "advise", "--format", "json", profiler.profile]))["first_level"]
    if not level:
        raise SystemExit(f"{workload.name} is too short for excerpts; raise --scale")
    report = profiler.report("--caches", f"{level['cache_bytes']}:{level['ways']}")
    return (level["line_use"], report["hierarchy"]["levels"][0]["misses"],
            f"{level['cache_bytes']},{level['ways']},{LINE_BYTES}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-line-use ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads of one process")
    parser.add_argument("--build", type=pathlib.Path, default="build")
    parser.add_argument("--scale", type=float, default=1, help="1 runs each for about 5 s")
    parser.add_argument("--runs", type=int, default=5, help="by bursts")
    given = parser.parse_args()
    folder = given.build.resolve() / "bench"
    folder.mkdir(exist_ok=True)
    profiler = Profiler(os.path.abspath(given.build / "mrcprof"), folder / "line-use.data")
    print(f"{'':8} {'source':10} {'use':>6} {'off by':>7} {'worst':>6}   {'misses':>11} "
          f"{'off by':>7} {'worst':>7}")
    for name in given.names or PROGRAMS:
        workload = corpus.workload(name, given.scale)
        for source, runs in ("full", 1), ("continuous", 1), ("burst", given.runs):
            figures = [our_figures(profiler, workload, source) for _ in range(runs)]
            true_use, true_misses = true_figures(workload, figures[0][2])
            points = [100 * (use - true_use) for use, _, _ in figures]
            errors = [misses / true_misses - 1 for _, misses, _ in figures]
            print(f"{name:8} {source:10} {true_use:6.1%} {statistics.median(points):+7.1f} "
                  f"{max(points, key=abs):+6.1f}   {true_misses:11} "
                  f"{statistics.median(errors):+7.1%} {max(errors, key=abs):+7.1%}", flush=True)


if __name__ == "__main__":
    main()
