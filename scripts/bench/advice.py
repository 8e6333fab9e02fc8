"""How often advise is right about the examples, and how well it predicts their savings."""
import argparse
import json
import os
import pathlib
import statistics
import subprocess
import tempfile
from typing import Any

EXAMPLES = pathlib.Path(__file__).resolve().parents[2] / "examples" / "advice"
# The function at fault, and the divisor of the rounds for an exact recording.
KINDS = {
    "line-use": ("add_up_accounts", 10),
    "loop-order": ("total_by_columns", 10),
    "blocking": ("transpose", 10),
    "fusion": ("measure", 20),
    "conflict": ("mix", 20),
    "false-sharing": ("count_events", 5),
    "true-sharing": ("add_each", 5),
    "irregular": ("walk", 1),
    "tlb": ("poll_headers", 20),
}
RUN_S = 1.5
HUGE_PAGE_BYTES = 2 << 20


class Example:
    def __init__(self, mrcprof: pathlib.Path, folder: str, kind: str) -> None:
        self.mrcprof, self.folder, self.kind = mrcprof, folder, kind
        subprocess.run(["cc", "-O2", "-g", "-pthread", EXAMPLES / f"{kind}.c", "-o", kind],
                       cwd=folder, check=True)

    def run(self, *words: str) -> bytes:
        return subprocess.run([self.mrcprof, *words], cwd=self.folder, check=True,
                              capture_output=True).stdout

    def ask(self, *words: str) -> Any:
        return json.loads(self.run(*words, "--format", "json"))

    def scale(self, version: str) -> str:
        """That makes it run for RUN_S of user time, however fast the machine and the version."""
        before_s = os.times().children_user
        subprocess.run([f"./{self.kind}", version], cwd=self.folder, check=True,
                       capture_output=True)
        return str(min(RUN_S / max(os.times().children_user - before_s, 0.01), 200))

    def findings(self, version: str, scale: str) -> Any:
        self.run("record", "--", f"./{self.kind}", version, scale)
        advice = self.ask("advise")
        return None if advice["lacks"] else advice["findings"]

    def exact_misses(self, version: str, cache_bytes: int) -> float:
        """Of the sort that the finding counts."""
        line = {"faulty": 4096, "mended": HUGE_PAGE_BYTES}[version] if self.kind == "tlb" else 64
        self.run("record", "--source", "full", "--line", str(line), "--", f"./{self.kind}", version,
                 str(1 / KINDS[self.kind][1]))
        shape = str(cache_bytes * line // 4096 if self.kind == "tlb" else cache_bytes)
        shape += f":{cache_bytes // 4096}" if self.kind == "conflict" else ""
        misses = float(self.ask("report", "--caches", shape)["hierarchy"]["levels"][0]["misses"])
        if self.kind.endswith("sharing"):
            level = self.ask("advise")["first_level"]
            misses += level["false_sharing_misses"] + level["true_sharing_misses"]
        return misses


def measure(example: Example, runs: int) -> str:
    wanted = example.kind, KINDS[example.kind][0]
    faulty, mended = (list(map(example.findings, [version] * runs, [example.scale(version)] * runs))
                      for version in ("faulty", "mended"))
    firsts = [found[0] for found in faulty if found]
    right = [first for first in firsts if (first["kind"], first["function"]) == wanted]
    clean = sum(found is not None and all(each["kind"] != example.kind for each in found)
                for found in mended)
    row = f"{len(right):>5}/{runs:<3} {clean:>5}/{runs:<3}"
    for size in sorted({first["cache_bytes"] for first in right}):
        shares = [first["saved_share"] for first in right if first["cache_bytes"] == size]
        exact = 1 - example.exact_misses("mended", size) / example.exact_misses("faulty", size)
        row += (f" {size >> 10:>6} KiB {statistics.median(shares):>9.1%} {exact:>7.1%} "
                f"{max((share / exact - 1 for share in shares), key=abs):>+11.1%}")
    return row


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench-advice ARGS=", description=__doc__)
    parser.add_argument("kinds", nargs="*", help=", ".join(KINDS))
    parser.add_argument("--build", type=pathlib.Path, default="build")
    parser.add_argument("--runs", type=int, default=10)
    given = parser.parse_args()
    print(f"{'':13} {'right':>9} {'mended':>9} {'cache':>10} {'predicted':>9} {'exact':>7} "
          f"{'worst error':>11}")
    with tempfile.TemporaryDirectory() as folder:
        for kind in given.kinds or KINDS:
            example = Example(given.build.resolve() / "mrcprof", folder, kind)
            print(f"{kind:13} {measure(example, given.runs)}", flush=True)


if __name__ == "__main__":
    main()
