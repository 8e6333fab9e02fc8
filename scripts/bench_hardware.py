"""Measures the hardware sources' accuracy: each command's exact trace is replayed once, through
simulated PEBS, IBS and SPE machines and the published method, all at the same time."""
import argparse
import csv
import fcntl
import json
import os
import pathlib
import resource
import shlex
import statistics
import subprocess
import tempfile

ROOT = pathlib.Path(__file__).resolve().parent.parent
BUILD = ROOT / os.environ.get("MRCPROF_BUILD", "build")
SIZES = [1 << shift for shift in range(12, 27)]
DEFAULT_COMMANDS = ["bzip2=bzip2 -9 -c TEXT", "xz=xz -6 -T1 -c TEXT", "sort=sort TEXT"]

Curve = dict[int, float]
Row = dict[str, str]


def curve_of(rows: list[Row]) -> Curve:
    """The mean over the runs among the rows."""
    return {size: statistics.mean(float(row["miss_ratio"]) for row in rows
                                  if int(row["cache_bytes"]) == size) for size in SIZES}


def curve_error(true: Curve, estimate: Curve) -> float:
    return sum(abs(estimate[size] - true[size]) for size in SIZES) / sum(true.values())


def native_seconds(command: list[str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, check=True)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def exact_curve(command: list[str], folder: pathlib.Path) -> list[Row]:
    profile = folder / "exact"
    subprocess.run([BUILD / "mrcprof", "record", "--source", "full", "--distances", "-o", profile,
                    "--", *command], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                   check=True)
    report = [str(BUILD / "mrcprof"), "report", str(profile), "--model", "distance", "--format"]
    accesses = json.loads(subprocess.check_output([*report, "json"]))["accesses"]
    rows = csv.DictReader(subprocess.check_output([*report, "csv"], text=True).splitlines())
    return [{**row, "accesses": str(accesses)} for row in rows]


def replay(command: list[str], ns_per_access: float, runs: int, folder: pathlib.Path) -> list[Row]:
    reading, writing = os.pipe()
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 1 << 20)
    with subprocess.Popen([BUILD / "tests/hardware/replay", str(ns_per_access), str(runs)],
                          stdin=reading, stdout=subprocess.PIPE, text=True) as simulator:
        os.close(reading)
        try:
            # Only the trace is wanted, and huge lines make the rest cheap.
            subprocess.run([BUILD / "mrcprof", "record", "--source", "full", "--line", "1G",
                            "--save-trace", f"/dev/fd/{writing}", "-o", folder / "traced", "--",
                            *command],
                           pass_fds=[writing], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                           stderr=subprocess.DEVNULL, check=True)
        finally:
            os.close(writing)
        return list(csv.DictReader(simulator.communicate()[0].splitlines()))


def score(true: Curve, rows: list[Row]) -> list[float]:
    """The error of all runs together and of the median run, and then how they behaved."""
    single = [curve_error(true, curve_of([row for row in rows if row["run"] == run]))
              for run in {row["run"] for row in rows}]
    within = [float(row["low"]) - 2 * float(row["variance"]) ** 0.5 <= true[int(row["cache_bytes"])]
              <= float(row["high"]) + 2 * float(row["variance"]) ** 0.5 for row in rows]
    return [curve_error(true, curve_of(rows)), statistics.median(single), statistics.mean(within),
            max(float(row["overhead"]) for row in rows),
            statistics.mean(float(row["watches_per_s"]) for row in rows)]


def print_line(name: str, source: str, figures: list[float]) -> None:
    print("{:10}{:11}{:7.3f}{:9.3f}{:10.0%}{:10.1%}{:11.0f}".format(name, source, *figures),
          flush=True)


def measure(name: str, command: list[str], options: argparse.Namespace,
            folder: pathlib.Path) -> dict[str, list[float]]:
    if options.truth:
        true_rows = list(csv.DictReader((options.truth / f"{name}.csv").read_text().splitlines()))
    else:
        true_rows = exact_curve(command, folder)
    ns_per_access = native_seconds(command) * 1e9 / float(true_rows[0]["accesses"])
    rows = replay(command, ns_per_access, options.runs, folder)
    return {source: score(curve_of(true_rows), [row for row in rows if row["source"] == source])
            for source in dict.fromkeys(row["source"] for row in rows)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", metavar="NAME=COMMAND", default=DEFAULT_COMMANDS,
                        help="a single-threaded program; the word TEXT names a file of C headers")
    parser.add_argument("--runs", type=int, default=20, help="simulated runs of each source")
    parser.add_argument("--truth", type=pathlib.Path, metavar="FOLDER",
                        help="holds NAME.csv with cache_bytes, miss_ratio and accesses")
    options = parser.parse_args()
    scores: dict[str, list[list[float]]] = {}
    print(f"{'program':10}{'source':11}{'error':>7}{'one run':>9}{'in bounds':>10}{'overhead':>10}"
          f"{'watches/s':>11}")
    with tempfile.TemporaryDirectory() as temporary:
        text = pathlib.Path(temporary) / "text"
        headers = sorted(pathlib.Path("/usr/include/linux").rglob("*.h"))
        text.write_bytes(b"".join(path.read_bytes() for path in headers))
        for name, line in (given.split("=", 1) for given in options.commands):
            command = [str(text) if word == "TEXT" else word for word in shlex.split(line)]
            for source, figures in measure(name, command, options, text.parent).items():
                print_line(name, source, figures)
                scores.setdefault(source, []).append(figures)
    for source, all_figures in scores.items():
        print_line("mean", source, [statistics.mean(column) for column in zip(*all_figures)])


if __name__ == "__main__":
    main()
