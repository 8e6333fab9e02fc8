"""How often diff reports a change between two recordings of one unchanged program.

Usage: bench_diff.py MRCPROF [RUNS]
"""
import itertools
import json
import pathlib
import random
import subprocess
import sys
import tempfile

EXAMPLES = pathlib.Path(__file__).resolve().parent.parent / "examples"
LIMITS = (0, 10)
PROGRAMS = {
    "matmul": ["./matmul", "ijk", "1300"],
    "xz": ["xz", "-6", "-T1", "-c", "words"],
    "sort": ["sort", "--parallel=1", "-R", "words"],
    "python": [sys.executable, "-c",
               "import collections\n"
               "for _ in range(20): collections.Counter(open('words').read().split())"],
}


def make_inputs(folder: str) -> None:
    chance = random.Random(1)
    words = ["".join(chance.choices("abcdefghijklmnop", k=7)) for _ in range(100000)]
    pathlib.Path(folder, "words").write_text("\n".join(chance.choices(words, k=700000)))
    subprocess.run(["cc", "-O2", "-g", "-o", "matmul", EXAMPLES / "matmul.c"], cwd=folder,
                   check=True)


def measure(mrcprof: str, folder: str, command: list[str], runs: int) -> str:
    def run(*words: str) -> "subprocess.CompletedProcess[bytes]":
        return subprocess.run([mrcprof, *words], cwd=folder, capture_output=True)

    names = [f"{index}.data" for index in range(runs)]
    for name in names:
        run("record", "-o", name, "--", *command).check_returncode()
    accesses = [json.loads(run("report", name, "--format", "json").stdout)["accesses"]
                for name in names]
    row = f"{max(accesses) / min(accesses) - 1:>9.0%}"
    for metric, limit in itertools.product(("ratio", "misses"), LIMITS):
        statuses = [run("diff", a, b, "--metric", metric, "--fail-above", str(limit)).returncode
                    for a, b in itertools.permutations(names, 2)]
        row += f"{statuses.count(3):>9}/{statuses.count(0) + statuses.count(3):<3}"
    return row


def main() -> None:
    mrcprof = str(pathlib.Path(sys.argv[1]).resolve())
    runs = int(sys.argv[2]) if len(sys.argv) > 2 else 5
    print("The spread of estimated accesses, and false regressions among the pairs judged")
    print(f"{'':8}{'spread':>9}" + "".join(
        f"{f'{metric} >{limit}%':>13}" for metric in ("ratio", "misses") for limit in LIMITS))
    with tempfile.TemporaryDirectory() as folder:
        make_inputs(folder)
        for name, command in PROGRAMS.items():
            print(f"{name:8}{measure(mrcprof, folder, command, runs)}", flush=True)


if __name__ == "__main__":
    main()
