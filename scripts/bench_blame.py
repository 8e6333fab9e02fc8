"""Measures blame: against known shares, against Cachegrind, and its cost.

Usage: bench_blame.py BUILD [shares] [cachegrind] [cost] [hooks]
"""
import collections
import json
import pathlib
import re
import resource
import statistics
import subprocess
import sys
import tempfile

PROGRAMS = pathlib.Path(__file__).resolve().parent.parent / "tests/programs"
RUNS = 5
# Rounds that take about three seconds.
ROUNDS = {"three_arrays": 15000, "bzip2": 20, "sqlite": 15}
WORD_COUNT = """
import collections, random
for _ in range(6):
    words = [str(int(random.paretovariate(0.3))) for _ in range(700000)]
    sorted(collections.Counter(zip(words, words[1:])).items())
"""


def run(*command: object) -> "subprocess.CompletedProcess[str]":
    return subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True)


def cpu_s(*command: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


class Bench:
    def __init__(self, build: pathlib.Path, folder: pathlib.Path) -> None:
        self.build, self.folder, self.profile = build, folder, folder / "profile"
        self.arrays, self.work = folder / "three_arrays", folder / "library_work"
        run("cc", "-O2", "-g", PROGRAMS / "three_arrays.c", "-o", self.arrays)
        run("cc", "-O2", "-g", PROGRAMS / "library_work.c", "-o", self.work, "-l:libbz2.a",
            "-l:libsqlite3.a", "-lm")

    def record(self, *command: object, tool: str = "mrcprof") -> str:
        return run(self.build / tool, "record", "-o", self.profile, "--", *command).stderr

    def table(self, by: str, size: int) -> dict[str, float]:
        report = json.loads(run(self.build / "mrcprof", "report", self.profile, "--format", "json",
                                "--by", by, "--blame-at", size).stdout)
        shares: dict[str, float] = collections.defaultdict(float)
        for row in report[by + "s"]:
            shares[row["name"]] += row["share"]
        return shares

    def shares(self) -> None:
        lines = (PROGRAMS / "three_arrays.c").read_text().splitlines()
        sites = [f"main (three_arrays.c:{number})"
                 for number, line in enumerate(lines, 1) if "malloc(" in line]
        known = {"function": {"scan": 0.5, "skip": 0.3, "gather": 0.2},
                 "object": dict(zip(sites, (0.5, 0.35, 0.15)))}
        errors = collections.defaultdict(list)
        for _ in range(RUNS):
            self.record(self.arrays, ROUNDS["three_arrays"])
            for by, truth in known.items():
                found = self.table(by, 64 << 10)
                errors[by].append(max(100 * abs(found[name] - truth[name]) for name in truth))
        for by, points in errors.items():
            print(f"largest error in the share of one {by}: median "
                  f"{statistics.median(points):.1f} points, worst {max(points):.1f}")

    def simulate(self, name: str) -> dict[int, "collections.Counter[str]"]:
        """Cachegrind's data misses by cache size and function, over two rounds."""
        output = self.folder / "cachegrind"
        run("valgrind", "--tool=cachegrind", "--cache-sim=yes", "--D1=32768,32,64",
            "--LL=1048576,32,64", f"--cachegrind-out-file={output}", self.work, name, 2)
        misses: dict[int, collections.Counter[str]] = collections.defaultdict(collections.Counter)
        events, function = [], ""
        for line in output.read_text().splitlines():
            if line.startswith("events:"):
                events = line.split()[1:]
            elif line.startswith("fn="):
                function = line[3:].split(".")[0]
            elif line[:1].isdigit():
                count = dict(zip(events, map(int, line.split()[1:])))
                misses[32 << 10][canonical(function)] += count["D1mr"] + count["D1mw"]
                misses[1 << 20][canonical(function)] += count["DLmr"] + count["DLmw"]
        return misses

    def cachegrind(self) -> None:
        for name in ("bzip2", "sqlite"):
            simulated = self.simulate(name)
            common = collections.defaultdict(list)
            for _ in range(RUNS):
                self.record(self.work, name, ROUNDS[name])
                for size, misses in simulated.items():
                    ours = [canonical(function) for function in self.table("function", size)][:5]
                    common[size].append(len(set(ours) & dict(misses.most_common(5)).keys()))
            for size, counts in common.items():
                top = ", ".join(f"{function} {100 * count / simulated[size].total():.1f}%"
                                for function, count in simulated[size].most_common(6))
                print(f"{name} at {size >> 10} KiB: of Cachegrind's top five, {counts} ({top})")

    def cost(self) -> None:
        commands: dict[str, list[object]] = {
            "true": ["true"], "python3": [sys.executable, "-c", WORD_COUNT],
            "sqlite": [self.work, "sqlite", ROUNDS["sqlite"]],
            "three_arrays": [self.arrays, ROUNDS["three_arrays"]]}
        for name, command in commands.items():
            parts = [[float(ms) for ms in re.findall(r"([\d.]+) (?:records|batches|filling)",
                                                     self.record(*command, tool="mrcprof-timed"))]
                     for _ in range(RUNS)]
            split = " + ".join(f"{statistics.median(part):.1f}" for part in zip(*parts))
            totals = [sum(times, 0.0) for times in parts]
            print(f"collector on {name}, {cpu_s(*command):.1f} s: "
                  f"{statistics.median(totals):.1f} ms "
                  f"(records + batches + filling: {split})")

    def hooks(self) -> None:
        millions = 50
        command = [self.work, "malloc", millions]
        pairs = [(cpu_s(*command), cpu_s(self.build / "mrcprof", "record", "-o", self.profile, "--",
                                         *command)) for _ in range(2 * RUNS + 1)]
        native, added = (1e3 / millions * statistics.median(times) for times in
                         ([alone for alone, _ in pairs], [both - alone for alone, both in pairs]))
        print(f"malloc and free: {native:.1f} ns, and {added:.1f} ns more when recorded")


def canonical(function: str) -> str:
    """Valgrind hides AVX-512, so glibc picks other variants of its string functions there."""
    variant = re.match(r"__(mem[a-z]+|str[a-z]+)_", function)
    return variant[1].replace("memcpy", "memmove") if variant else function


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(pathlib.Path(sys.argv[1]).resolve(), pathlib.Path(folder))
        for part in sys.argv[2:] or ("shares", "cachegrind", "cost", "hooks"):
            getattr(bench, part)()


if __name__ == "__main__":
    main()
