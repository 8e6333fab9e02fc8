#!/usr/bin/python3
"""Measures the what-if models against exact simulation, Cachegrind and real runs.

Usage: whatif_accuracy.py BUILD corun|hierarchy|predict|sampling...
Traces and profiles are kept in BUILD/whatif, about 6 GiB, so that a second run is quick.
"""
import csv
import itertools
import json
import os
import pathlib
import random
import re
import statistics
import subprocess
import sys
from typing import Any

ROOT = pathlib.Path(__file__).resolve().parent.parent
BUILD = pathlib.Path(sys.argv[1] if len(sys.argv) > 1 else "build").resolve()
WORK = BUILD / "whatif"
ENVIRONMENT = {**os.environ, "LC_ALL": "C", "PYTHONHASHSEED": "0", "PERL_HASH_SEED": "0"}

COUNT_IN_PYTHON = ("import sys\nseen = {}\nfor line in open(sys.argv[1]):\n"
                   " for word in line.split(): seen[word] = seen.get(word, 0) + 1\n"
                   "print(sorted(seen)[0])")
# Each reads a text file. The number is the size in KiB that makes about 40 million accesses.
REAL = {
    "awk": (1024, ["mawk", "{for (i = 1; i <= NF; i++) seen[$i]++} END {print NR}", "TEXT"]),
    "bzip2": (192, ["bzip2", "-9", "-c", "TEXT"]),
    "gzip": (640, ["gzip", "-9", "-c", "TEXT"]),
    "perl": (384, ["perl", "-ne", "$seen{$_}++ for split; END {print scalar keys %seen}", "TEXT"]),
    "python": (384, ["/usr/bin/python3", "-S", "-c", COUNT_IN_PYTHON, "TEXT"]),
    "sort": (2560, ["sort", "--parallel=1", "-S", "1G", "TEXT"]),
    "sqlite": (384, ["sqlite3", ":memory:", "create table t(line text primary key)",
                     ".import TEXT t", "select count(*) from t where line like '%ab%'"]),
    "xz": (80, ["xz", "-6", "-T1", "-c", "TEXT"]),
}
# The values of N for three training runs and the test, and the dimensions of the data.
KERNELS = {
    "multiply": ([60, 84, 116, 332], 2),
    "plane": ([200, 280, 400, 1140], 2),
    "volume": ([34, 42, 54, 110], 3),
    "fourier": ([1 << 15, 1 << 16, 1 << 17, 1 << 20], 1),
}
CORUN_ACCESSES = 16_000_000
SAMPLED_ACCESSES = 24_000_000
# The second program's rate, with the first's at 1, and the size of the cache.
CORUN_CASES = [(1, 32 << 10), (1, 256 << 10), (1, 1 << 20), (1, 2 << 20),
               (2, 32 << 10), (2, 256 << 10), (2, 1 << 20)]
METHODS = ["single", "regression", "multi-log", "multi-log-linear", "multi-reference"]
LEVELS = [(32 << 10, 8), (1 << 20, 16)]


def run(*command: object) -> str:
    return subprocess.run([str(word) for word in command], check=True, cwd=WORK, env=ENVIRONMENT,
                          capture_output=True, text=True, errors="replace").stdout


def ask(*arguments: object) -> Any:
    return json.loads(run(BUILD / "mrcprof", *arguments, "--format", "json"))


def compiled(name: str) -> pathlib.Path:
    if not (WORK / name).exists():
        run("gcc", "-O2", ROOT / "tests" / "programs" / f"{name}.c", "-o", name)
    return WORK / name


def text_file(kib: int) -> str:
    """Lines of made-up words, the frequency of each inverse to its rank."""
    path = WORK / f"text{kib}"
    if not path.exists():
        chance = random.Random(1)
        with path.open("w") as file:
            while file.tell() < kib << 10:
                ranks = [int(2 ** chance.uniform(0, 20)) for _ in range(8)]
                print(*(f"{rank * 2654435761 % 16 ** (4 + rank % 5):x}" for rank in ranks),
                      file=file)
    return path.name


def command_for(name: str, size: int) -> list[str]:
    if name in KERNELS:
        return [str(compiled("scaling")), name, str(size)]
    return [word.replace("TEXT", text_file(size)) for word in REAL[name][1]]


def record(name: str, size: int) -> str:
    profile = f"{name}-{size}.data"
    if not (WORK / profile).exists():
        run(BUILD / "mrcprof", "record", "--source", "full", "--distances", "-o", profile, "--",
            *command_for(name, size))
    return profile


def save_start(name: str, size: int, accesses: int, trace: str) -> None:
    run("sh", "-c", f'"$@" 3>&1 >/dev/null | head -c {8 * accesses} >{trace}', "sh",
        BUILD / "mrcprof", "record", "--source", "full", "-o", "start.data", "--save-trace",
        "/dev/fd/3", "--", *command_for(name, size))


def trace_start(name: str, accesses: int) -> str:
    """Makes STEM.trace, the start of a run, and its profile STEM.data."""
    stem = f"{name}-first-{accesses}"
    if not (WORK / f"{stem}.trace").exists():
        save_start(name, 2 * REAL[name][0], accesses, f"{stem}.trace")
    if not (WORK / f"{stem}.data").exists():
        assert (WORK / f"{stem}.trace").stat().st_size == 8 * accesses, f"{name} ended early"
        run(BUILD / "mrcprof", "import", f"{stem}.trace", "--type", "raw", "-o", f"{stem}.data")
    return stem


def remembered(key: str, *command: object) -> str:
    if not (WORK / key).exists():
        (WORK / key).write_text(run(*command))
    return (WORK / key).read_text()


def corun_errors(names: tuple[str, str], rate: int, cache: int) -> list[list[float]]:
    """For each program: the error with distances, with footprints alone, and of ignoring the
    neighbour, and the error of its share of the cache."""
    first = trace_start(names[0], CORUN_ACCESSES // rate)
    second = trace_start(names[1], CORUN_ACCESSES)
    truth = remembered(f"{first}-{second}-{cache}.txt", compiled("interleave"), cache,
                       f"{first}.trace", 1, f"{second}.trace", rate).splitlines()
    answers = [ask("corun", f"{first}.data", f"{second}.data", "--cache", cache, "--rates",
                   f"1,{rate}", "--model", model)["programs"]
               for model in ("distance", "footprint")]
    rows = []
    for line, distance, footprint in zip(truth, *answers):
        ratio, held = map(float, line.split())
        guesses = distance["miss_ratio"], footprint["miss_ratio"], distance["alone"]["miss_ratio"]
        rows.append([abs(guess / ratio - 1) for guess in guesses] +
                    [abs(distance["cache_bytes"] - held) / cache])
    return rows


def print_row(label: str, values: list[float], style: str = ".1%") -> None:
    print(f"| {label} | " + " | ".join(format(value, style) for value in values) + " |", flush=True)


def means(rows: list[list[float]]) -> list[float]:
    return [statistics.mean(column) for column in zip(*rows)]


def measure_corun() -> None:
    pairs = list(itertools.combinations(REAL, 2))
    print(f"| {len(pairs)} pairs | Distances | Footprint only | Ignoring the neighbour | Share |")
    everything = []
    for rate, cache in CORUN_CASES:
        rows = [row for pair in pairs for row in corun_errors(pair, rate, cache)]
        print_row(f"{cache >> 10} KiB, rates 1:{rate}", means(rows))
        everything += rows
    print_row("Mean", means(everything))


def cachegrind_ratios(name: str, size: int) -> list[float]:
    """Its misses per access as we count them: it counts each byte of a `rep stosb`."""
    first, last = (f"{capacity},{ways},64" for capacity, ways in LEVELS)
    output = WORK / f"{name}-{size}.cachegrind"
    if not output.exists():
        run("valgrind", "--tool=cachegrind", "--cache-sim=yes", f"--D1={first}", f"--LL={last}",
            f"--cachegrind-out-file={output}", *command_for(name, size))
    events, totals = re.findall(r"^(?:events|summary): (.*)", output.read_text(), re.MULTILINE)
    count = dict(zip(events.split(), map(int, totals.split())))
    accesses = ask("report", record(name, size))["accesses"]
    return [(count[f"{level}mr"] + count[f"{level}mw"]) / accesses for level in ("D1", "DL")]


def measure_hierarchy() -> None:
    print("| Program | 32 KiB: Cachegrind | auto | random | 1 MiB: Cachegrind | auto | random |")
    caches = ",".join(f"{capacity}:{ways}" for capacity, ways in LEVELS)
    errors = []
    for name in [*REAL, *KERNELS]:
        size = input_sizes(name)[-2]
        answers = [ask("report", record(name, size), "--model", "distance", "--caches", caches,
                       "--placement", placement) for placement in ("auto", "random")]
        rows = [[truth] + [answer["hierarchy"]["levels"][at]["global_miss_ratio"]
                           for answer in answers]
                for at, truth in enumerate(cachegrind_ratios(name, size))]
        print_row(name, rows[0] + rows[1], ".2%")
        errors.append([abs(value - row[0]) for row in rows for value in row])
    print_row("Mean absolute error", means(errors), ".2%")


def input_sizes(name: str) -> list[int]:
    if name in KERNELS:
        return KERNELS[name][0]
    return [REAL[name][0] * eighths // 8 for eighths in (1, 2, 4, 32)]


def doubling_curve(profile: str) -> list[float]:
    sizes = ",".join(str(64 << shift) for shift in range(31))
    rows = run(BUILD / "mrcprof", "report", profile, "--model", "distance", "--sizes", sizes,
               "--format", "csv")
    return [float(row["miss_ratio"]) for row in csv.DictReader(rows.splitlines())]


def scores(estimate: str, truth: str) -> list[float]:
    """Zhong's overlap of the reuses in bins that double, and the curve error."""
    curves = doubling_curve(estimate), doubling_curve(truth)
    bins = [[(above - below) / (1 - curve[-1]) for above, below in zip([1.0] + curve, curve)]
            for curve in curves]
    guessed, true = (curve[6:21] for curve in curves)
    return [1 - sum(abs(a - b) for a, b in zip(*bins)) / 2,
            sum(abs(a - b) for a, b in zip(guessed, true)) / sum(true)]


def predict_row(name: str, runs: int, by_data: bool, *options: str) -> list[float]:
    """The scores of the prediction and of the largest training run, and whether it warned."""
    sizes = input_sizes(name)[-runs - 1:]
    *training, test = [record(name, size) for size in sizes]
    *amounts, amount = [size ** KERNELS.get(name, ([], 1))[1] for size in sizes]
    question = ["--input-sizes", ",".join(map(str, amounts)), "--at", amount]
    if by_data:
        question = ["--at", ask("report", test)["data_bytes"]]
        data = [ask("report", profile)["data_bytes"] for profile in training]
        if min(b / a for a, b in zip(data, data[1:])) < 1.02:
            return []
    answer = ask("predict", *training, *question, "-o", "predicted.data", *options)
    return scores("predicted.data", test) + scores(training[-1], test) + [not answer["fits"]]


def measure_predict() -> None:
    names = [*REAL, *KERNELS]
    print("| Program | Accuracy | Curve error | Largest run: accuracy | Curve error | Warned |")
    rows = [predict_row(name, 3, False) for name in names]
    for name, row in zip(names, rows):
        print_row(name, row, ".3f")
    print_row("Mean", means(rows), ".3f")
    print_row("Mean of the real programs", means(rows[:len(REAL)]), ".3f")
    print_row("Two runs", means([predict_row(name, 2, False) for name in names]), ".3f")
    rows = [row for name in names if (row := predict_row(name, 3, True))]
    print_row(f"By data size, {len(rows)} programs", means(rows), ".3f")
    for method in METHODS:
        print_row(method, means([predict_row(name, 3, False, "--method", method)
                                 for name in names]), ".3f")


def measure_sampling() -> None:
    print("| Program | Estimated size over true size | Share of the run read |")
    for name in [*REAL, *KERNELS]:
        sizes = input_sizes(name)[-3:]
        traces = [f"{name}-{size}.start" for size in sizes]
        amounts = [size ** KERNELS.get(name, ([], 1))[1] for size in sizes]
        for size, trace in zip(sizes, traces):
            if not (WORK / trace).exists():
                save_start(name, size, SAMPLED_ACCESSES, trace)
        *training, test = [record(name, size) for size in sizes]
        try:
            answer = ask("predict", *training, "--input-sizes", f"{amounts[0]},{amounts[1]}",
                         "--traces", ",".join(traces[:2]), "--at-trace", traces[2])
        except subprocess.CalledProcessError as refusal:
            print(f"| {name} | {refusal.stderr.strip()} | |")
            continue
        read = answer["sampling"]["accesses"] / ask("report", test)["accesses"]
        print_row(name + ", warned" * bool(answer["warnings"]),
                  [answer["input_size"] / amounts[2], read], ".2f")


def main() -> None:
    parts = {"corun": measure_corun, "hierarchy": measure_hierarchy, "predict": measure_predict,
             "sampling": measure_sampling}
    if len(sys.argv) < 3 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    WORK.mkdir(exist_ok=True)
    for name in sys.argv[2:]:
        parts[name]()


if __name__ == "__main__":
    main()
