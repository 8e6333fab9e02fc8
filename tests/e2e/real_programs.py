"""Real programs as shell commands that print the same on every run. $1 is the checkout."""
from typing import NamedTuple


class RealProgram(NamedTuple):
    needs: str  # a command
    script: str
    name_in_profile: str
    setup: str = ""  # runs natively, first
    slow: bool = False  # left to `make bench-safety`
    in_kernel: bool = False  # so much that a run might meet no burst
    source: str = "burst"


def stressor(name: str, operations: int) -> RealProgram:
    return RealProgram("stress-ng", f"stress-ng --{name} 2 --{name}-ops {operations} "
                       "--verify --timeout 60 2>&1 | "
                       "grep -oE '(un)?successful run completed|fail.*'",
                       "stress-ng", in_kernel=name in ("signal", "fork", "pthread"))


SOURCES = '"$1"/tests/programs/targets'
PROGRAMS = {
    "make": RealProgram("make", 'rm -rf out; make -s -j2 -C "$1" BUILD="$PWD/out" && '
                        "cksum out/mrcprof out/*.so", "cc1", slow=True),
    "gcc": RealProgram("gcc", f"gcc -O2 -D_GNU_SOURCE -S {SOURCES}/stacks.c -o - | cksum", "cc1"),
    "pipeline": RealProgram("awk", "seq 400000 | awk '{print $1 * 7919 % 10007}' | sort -n | "
                            "uniq -c | gzip | cksum", "sort"),
    "python": RealProgram("python3", f"python3 {SOURCES}/workers.py", "python"),
    "perl": RealProgram("perl", "perl -e '$h{$_ * 31 % 5003} .= $_ for 1..500000; "
                        "$n += () = /1.?2/g for values %h; print $n'", "perl"),
    "git": RealProgram("git", "rm -rf .git; git init -q && git add numbers* && git write-tree && "
                       "git diff --no-index numbers1 numbers2 | cksum", "git",
                       "seq 200000 >numbers1; seq 1 3 400000 >numbers2"),
    "xz": RealProgram("xz", "xz -1 -T2 --block-size=256K <numbers | tee packed | xz -d | cksum; "
                      "cksum packed", "xz", "seq 800000 >numbers"),
    "node": RealProgram("node", f"node {SOURCES}/workers.js", "node"),
    "java": RealProgram("javac", "java -cp . Workers", "java",
                        f"javac -d . {SOURCES}/Workers.java"),
    "cgo": RealProgram("go", "./workers", "workers", f"go build {SOURCES}/workers.go"),
    "c++": RealProgram("g++", "./unwinder exceptions", "unwinder",
                       f"g++ -O2 -pthread {SOURCES}/unwinder.cc -o unwinder", slow=True),
    "stress-ng cpu": stressor("cpu", 200),
    "stress-ng signal": stressor("signal", 100000),
    "stress-ng fork": stressor("fork", 2000),
    # Version 0.15.06 never joins its last thread, which crashes if it starts late, natively too.
    "stress-ng pthread": stressor("pthread", 4000)._replace(slow=True),
    "stress-ng signal, full": stressor("signal", 20000)._replace(source="full"),
    "stress-ng fork, full": stressor("fork", 100)._replace(source="full"),
    "stress-ng context": stressor("context", 500),
}
