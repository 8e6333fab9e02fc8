"""Compares the misses of --accesses instructions with those of Cachegrind's I1."""
import argparse
import os
import pathlib
import re

from . import corpus
from .runs import Profiler, run

CACHE_BYTES, LINE_BYTES = 32 << 10, 64
SOURCES = ["full", "continuous", "burst"]
WITH_MUCH_CODE = ["python", "sqlite", "perl", "tcl"]


def cachegrind_misses(workload: corpus.Workload, folder: pathlib.Path, ways: int) -> int:
    path = folder / "cachegrind.out"
    run(workload, ["valgrind", "--tool=cachegrind", "--cache-sim=yes",
                   f"--I1={CACHE_BYTES},{ways},{LINE_BYTES}", f"--cachegrind-out-file={path}"])
    events, totals = re.findall(r"^(?:events|summary): (.*)", path.read_text(), re.MULTILINE)
    return int(dict(zip(events.split(), totals.split()))["I1mr"])


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-instructions ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads of one process")
    parser.add_argument("--build", type=pathlib.Path, default="build")
    parser.add_argument("--scale", type=float, default=0.05, help="1 runs each for about 5 s")
    given = parser.parse_args()
    folder = given.build.resolve() / "bench"
    folder.mkdir(exist_ok=True)
    profiler = Profiler(os.path.abspath(given.build / "mrcprof"), folder / "instructions.data")
    print(f"{'misses':10}", *(f"{name:>11}" for name in (
        "Cachegrind", *SOURCES, "8-way", "full, 8-way")))
    for name in given.names or WITH_MUCH_CODE:
        workload = corpus.workload(name, given.scale)
        ours, with_sets = [], []
        for source in SOURCES:
            profiler.record(workload, "--accesses", "instructions", "--source", source)
            report = profiler.report("--sizes", str(CACHE_BYTES), "--caches", f"{CACHE_BYTES}:8")
            ours.append(report["curve"][0]["miss_ratio"] * report["accesses"])
            with_sets.append(
                report["hierarchy"]["levels"][0]["global_miss_ratio"] * report["accesses"])
        one_set, eight = (cachegrind_misses(workload, folder, ways)
                          for ways in (CACHE_BYTES // LINE_BYTES, 8))
        print(f"{name:10} {one_set:11}", *(f"{misses / one_set - 1:+11.1%}" for misses in ours),
              f"{eight:11} {with_sets[0] / eight - 1:+11.1%}", flush=True)


if __name__ == "__main__":
    main()
