"""Compares the misses of --accesses instructions with those of Cachegrind's I1."""
import argparse
import os
import pathlib
import re

from . import corpus
from .runs import Profiler, run

CACHE_BYTES, LINE_BYTES, WAYS = 32 << 10, 64, 8
WITH_MUCH_CODE = ["python", "sqlite", "perl", "tcl"]


def cachegrind_misses(workload: corpus.Workload, folder: pathlib.Path, ways: int) -> int:
    path = folder / "cachegrind.out"
    run(workload, ["valgrind", "--tool=cachegrind", "--cache-sim=yes",
                   f"--I1={CACHE_BYTES},{ways},{LINE_BYTES}", f"--cachegrind-out-file={path}"])
    events, totals = re.findall(r"^(?:events|summary): (.*)", path.read_text(), re.MULTILINE)
    return int(dict(zip(events.split(), totals.split()))["I1mr"])


def misses(profiler: Profiler, workload: corpus.Workload, source: str) -> tuple[float, ...]:
    """In one set, and in sets of WAYS; and the accesses."""
    profiler.record(workload, "--accesses", "instructions", "--source", source)
    report = profiler.report("--sizes", str(CACHE_BYTES), "--caches", f"{CACHE_BYTES}:{WAYS}")
    ratios = report["curve"][0]["miss_ratio"], report["hierarchy"]["levels"][0]["global_miss_ratio"]
    return tuple(ratio * report["accesses"] for ratio in (*ratios, 1))


def print_row(name: str, truths: list[float], *estimates: tuple[float, ...]) -> None:
    print(f"{name:8}", *(f"{truth:12.0f}" for truth in truths),
          *(f"{found / truth - 1:+8.1%}" for each in estimates
            for found, truth in zip(each, truths)), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-instructions ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", help="workloads of one process")
    parser.add_argument("--build", type=pathlib.Path, default="build")
    parser.add_argument("--only", choices=["cachegrind", "sampled"])
    given = parser.parse_args()
    folder = given.build.resolve() / "bench"
    folder.mkdir(exist_ok=True)
    profiler = Profiler(os.path.abspath(given.build / "mrcprof"), folder / "instructions.data")
    names = given.names or WITH_MUCH_CODE
    if given.only != "sampled":
        print("Cachegrind's misses in one set and in 8 ways; then the errors of full")
        for workload in (corpus.workload(name, 0.02) for name in names):
            print_row(workload.name, [cachegrind_misses(workload, folder, ways)
                                      for ways in (CACHE_BYTES // LINE_BYTES, WAYS)],
                      misses(profiler, workload, "full"))
    if given.only != "cachegrind":
        print("The same two and the fetches, by full; then the errors of continuous, and of burst")
        for workload in (corpus.workload(name, 0.3) for name in names):
            exact, *sampled = (misses(profiler, workload, source)
                               for source in ("full", "continuous", "burst"))
            print_row(workload.name, list(exact), *sampled)


if __name__ == "__main__":
    main()
