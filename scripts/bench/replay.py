"""Scores the estimator on saved bursts of the corpus, which it records if they are missing."""
import argparse
import concurrent.futures
import itertools
import os
import pathlib
import subprocess
import tempfile
import time
from statistics import geometric_mean, mean, median

from . import corpus
from .accuracy import Accuracy, Truth, score
from .inputs import cached
from .runs import Profiler, run

# No steady program takes as long to build its data, or ends as soon at this scale.
BUILT_AFTER_S, ENDLESS_SCALE = 4, 1000


def record_attached(profiler: Profiler, name: str, options: list[str]) -> None:
    command = corpus.workload(name, ENDLESS_SCALE).command
    with subprocess.Popen(command, env={**os.environ, **corpus.ENVIRONMENT}) as target:
        try:
            time.sleep(BUILT_AFTER_S)
            subprocess.run([*profiler.prefix(*options)[:-1], "-p", str(target.pid)], check=True,
                           stderr=subprocess.DEVNULL)
        finally:
            target.kill()


def saved_bursts(profiler: Profiler, name: str, number: int, given: argparse.Namespace) -> str:
    workload = corpus.workload(name, given.scale)

    def record(path: pathlib.Path) -> None:
        options = ["--save-bursts", str(path), "--overhead", f"{given.overhead:g}"]
        if given.attach:
            record_attached(profiler, name, [*options, "--duration", f"{given.attach:g}"])
        else:
            run(workload, profiler.prefix(*options))

    setting = f"{given.overhead:g}-{given.attach:g}"
    return cached(f"bursts/{given.set}/{workload.key}-{setting}-{number}", record)


def truth_of(profiler: Profiler, name: str, given: argparse.Namespace) -> Truth:
    def at_scale(scale: float) -> Truth:
        return profiler.ensure_truth(corpus.workload(name, scale), given.near)

    return at_scale(1).after(at_scale(0)) if given.attach else at_scale(given.scale)


def replay(profiler: Profiler, bursts: str, truth: Truth) -> Accuracy:
    subprocess.run([profiler.command, "import", bursts, "-o", profiler.profile], check=True,
                   stderr=subprocess.DEVNULL)
    return score(profiler.report(), truth)


def differ(one: Profiler, other: Profiler) -> bool:
    """Either way round."""
    return any(subprocess.run([one.command, "diff", a.profile, b.profile, "--fail-above", "10"],
                              capture_output=True).returncode
               for a, b in ((one, other), (other, one)))


def print_row(label: str, scores: list[Accuracy], knows_count: bool) -> None:
    count = (f"{geometric_mean(each.accesses for each in scores):9.2f} "
             f"{mean(abs(each.accesses - 1) for each in scores):7.0%}" if knows_count else "")
    print(f"{label:12} {mean(each.error for each in scores):6.3f} "
          f"{geometric_mean(each.large_factor for each in scores):6.2f} "
          f"{mean(each.covered for each in scores):8.0%} "
          f"{mean(each.width for each in scores):6.2f} "
          f"{median(each.spread for each in scores):9.1f} "
          f"{mean(each.own_overhead for each in scores):8.1%} {count}", flush=True)


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench-replay ARGS=", description=__doc__)
    parser.add_argument("names", nargs="*", help="programs, 'seen' or 'unseen'; all by default")
    parser.add_argument("--build", type=pathlib.Path, default="build")
    parser.add_argument("--runs", type=int, default=1, help="recordings of each program")
    parser.add_argument("--scale", type=float, default=1, help="0.2 runs each for about 1 s")
    parser.add_argument("--overhead", type=float, default=2)
    parser.add_argument("--attach", type=float, default=0, metavar="SECONDS",
                        help="attach to the steady programs for so long")
    parser.add_argument("--near", action="store_true",
                        help="where there is no exact curve yet, take that of `continuous`")
    parser.add_argument("--set", default="default",
                        help="names the recordings; take a new one when the sampler has changed")
    given = parser.parse_args()
    groups = {"seen": list(corpus.SEEN), "unseen": list(corpus.UNSEEN)}
    names = [each for name in given.names or groups for each in groups.get(name, [name])]
    if not set(names) <= set(corpus.NAMES):
        parser.error(f"the programs are {', '.join(corpus.NAMES)}")
    given.names = [name for name in names if name in corpus.STEADY or not given.attach]
    return given


def main() -> None:
    given = read_arguments()
    command = os.path.abspath(given.build / "mrcprof")
    with tempfile.TemporaryDirectory() as folder:
        profiler = Profiler(command, pathlib.Path(folder, "recorded.data"))
        cases = [(name, Profiler(command, pathlib.Path(folder, f"{name}-{number}.data")),
                  saved_bursts(profiler, name, number, given), truth_of(profiler, name, given))
                 for name in given.names for number in range(given.runs)]
        with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
            scores = list(pool.map(lambda case: (case[0], replay(*case[1:])), cases))
        pairs = [(a[0], differ(a[1], b[1]))
                 for a, b in itertools.combinations(cases, 2) if a[0] == b[0]]
    print("program       error  large  in band  width  high/low  its own  accesses  off by")
    for label, group in ("seen", corpus.SEEN), ("unseen", corpus.UNSEEN):
        names = [name for name in given.names if name in group]
        for row, members in [(name, [name]) for name in names] + [(f"all {label}", names)]:
            if members:
                print_row(row, [each for name, each in scores if name in members], not given.attach)
    if pairs:
        failed = [name for name, fails in pairs if fails]
        print(f"{len(failed)} of {len(pairs)} pairs fail `diff --fail-above 10`", *failed)


main()
