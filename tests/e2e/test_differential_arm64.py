"""Random AArch64 code ends in the same state traced as natively, and logs what it must."""
import array
import collections
import itertools
import os
import pathlib
import platform
import subprocess

import pytest

from live_target import FORCED, FULL, was_traced
from random_arm_code import ARENA, EXCLUSIVES, FEATURES, LITERAL_BYTES, LITERALS, generate

pytest_plugins = ["harm_fixtures"]
pytestmark = pytest.mark.skipif(platform.machine() != "aarch64", reason="needs arm64")

SIGNALS = int(os.environ.get("MRCPROF_SIGNALS", 200))
SEEDS = range(int(os.environ.get("MRCPROF_SEEDS", 1)))
OWN = range(ARENA - 128, ARENA + 8192), range(LITERALS, LITERALS + LITERAL_BYTES)
RETRIED = range(ARENA + EXCLUSIVES, ARENA + EXCLUSIVES + 256)
# The harness's arguments; each access's instruction and address; and the instructions that ran,
# but for those of exclusive sequences.
Code = collections.namedtuple("Code", "arguments accesses instructions")
file_and_generated = pytest.mark.parametrize("place", ["file", "generated"])


@pytest.fixture(scope="module")
def harness(program):
    return program("aarch64/differential.c", "-Wl,-z,now")


def learn(harness, folder, seed, kind):
    features = set(FEATURES) & set(pathlib.Path("/proc/cpuinfo").read_text().split())
    arguments = [folder / "code.bin", folder / "reference"]
    generate(seed, kind, arguments[0], features)
    subprocess.run([harness, "learn", *arguments], check=True)
    words = array.array("Q", arguments[1].read_bytes())
    steps = list(zip(words[1:3 * words[0]:3], words[2::3], words[3::3]))
    accesses = [(pc, address) for pc, address, _ in steps if address]
    assert len(accesses) > 100
    return Code(arguments, accesses, [pc for pc, _, is_grouped in steps if not is_grouped])


def code_of_kind(kind, first_seed):
    @pytest.fixture(scope="module", params=SEEDS)
    def fixture(request, harness, tmp_path_factory):
        return learn(harness, tmp_path_factory.mktemp("code"), first_seed + request.param, kind)
    return fixture


traceable = code_of_kind("traceable", 0)
any_code = code_of_kind("any", 1000)
smooth = code_of_kind("smooth", 2000)


def is_own(address):
    return address in OWN[0] or address in OWN[1]


def assert_same(logged, expected, address_of=lambda access: access):
    """An interrupt makes an exclusive store fail, and the program then tries again."""
    def runs(accesses):
        for address, run in itertools.groupby(accesses, address_of):
            run = list(run)
            yield (address, set(run)) if address in RETRIED else (address, run)
    for number, (got, wanted) in enumerate(itertools.zip_longest(runs(logged), runs(expected))):
        assert got == wanted, number
    assert len(logged) >= len(expected)


def test_natively(harness, traceable):
    subprocess.run([harness, "file", *traceable.arguments, "0", "50"], check=True)


@pytest.mark.parametrize("place", ["file", "generated", "altstack"])
def test_states_in_full(mrcprof, report, harness, traceable, place):
    mrcprof("record", *FULL, "--", harness, place, *traceable.arguments, 0, SIGNALS)
    facts = report()["facts"]
    assert not {"count.exits.unknown_code", "count.exits.unknown_instruction"} & set(facts)


@pytest.mark.parametrize("source", [FORCED, FULL], ids=["bursts", "full"])
def test_states_where_bursts_end(mrcprof, report, harness, any_code, source):
    mrcprof("record", *source, "--", harness, "file", *any_code.arguments, 80, SIGNALS)
    assert was_traced(report())


@file_and_generated
@pytest.mark.parametrize("signals", [0, 30])
def test_addresses(mrcprof, harness, traceable, tmp_path, place, signals):
    done = mrcprof("record", *FULL, "--save-trace", "trace", "--", harness, place,
                   *traceable.arguments, 0, signals)
    logged = list(filter(is_own, array.array("Q", (tmp_path / "trace").read_bytes())))
    rounds = int(done.stdout.split()[0])
    assert_same(logged, rounds * [address for _, address in traceable.accesses])


def test_fetches(mrcprof, harness, smooth, tmp_path):
    done = mrcprof("record", *FULL, "--accesses", "instructions", "--save-trace", "trace", "--",
                   harness, "file", *smooth.arguments, 0, 30)
    known = set(smooth.instructions)
    logged = [pc for pc in array.array("Q", (tmp_path / "trace").read_bytes()) if pc in known]
    assert logged == int(done.stdout.split()[0]) * smooth.instructions


def test_nothing_comes_between_exclusives(mrcprof, harness, traceable):
    done = mrcprof("record", *FULL, "--", harness, "file", *traceable.arguments, 0, 0,
                   env=os.environ | {"COUNT_EXCLUSIVES": "1"})
    _, broken, whole = map(int, done.stdout.split()[:3])
    assert broken == 0 and whole >= 5


def run_with(agent, folder, *command):
    """Runs under an agent that stays in one mode from start to end."""
    subprocess.run([agent / "mrcprof", "record", *FULL, "--", *map(str, command)], check=True,
                   cwd=folder)


@file_and_generated
def test_states_while_counting(build, harness, traceable, tmp_path, place):
    run_with(build / "engine-COUNTING", tmp_path, harness, place, *traceable.arguments, 0, SIGNALS)


def witnessed(agent, folder, *command):
    """The instruction and address of each access, in a list for each run between system calls."""
    run_with(agent, folder, *command)
    words = array.array("Q", (folder / "witness").read_bytes())
    (folder / "witness").unlink()
    runs = itertools.groupby(zip(words[::2], words[1::2]), lambda pair: pair[0] == 2**64 - 1)
    return [list(run) for is_system_call, run in runs if not is_system_call]


def test_instructions_and_counts(build, harness, smooth, tmp_path):
    logged, counted = (witnessed(build / f"tests/engine-{mode}", tmp_path, harness, "file",
                                 *smooth.arguments, 0, 0) for mode in ("LOGGING", "COUNTING"))
    rounds = [run for run in logged if any(is_own(address) for _, address in run)]
    assert_same([access for run in rounds for access in run if is_own(access[1])],
                2 * smooth.accesses, lambda access: access[1])
    assert min(map(len, rounds)) in map(len, counted)
