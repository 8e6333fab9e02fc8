"""Random code ends in the same state traced as natively, and logs the addresses that it must."""
import array
import collections
import itertools
import os
import subprocess

import pytest

from live_target import FULL, both_sources, needs_x86, was_traced
from random_code import ARENA, GUARD, HANDLER_STACK, LINE, PAGE, generate

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_x86

STEPS, SIGNALS, SIGNAL_INTERVAL_US = 600, 400, 150
SEEDS = range(int(os.environ.get("MRCPROF_SEEDS", 2)))
every_place = pytest.mark.parametrize("place", ["file", "generated", "altstack"])


@pytest.fixture(scope="module")
def harness(target):
    return target("differential", "-lZydis")


def learn(harness, folder, seed, traceable, faults=True):
    """Gives what the generator knows of the code, and the arguments that run it."""
    code = generate(seed, STEPS, traceable, folder / "code.bin", faults)
    arguments = [folder / "code.bin", hex(code.address), folder / "reference"]
    subprocess.run([harness, "learn", *arguments], check=True)
    return code, arguments


@pytest.fixture(scope="module", params=SEEDS)
def traceable(request, harness, tmp_path_factory):
    return learn(harness, tmp_path_factory.mktemp("code"), request.param, True)


@pytest.fixture(scope="module", params=SEEDS)
def any_code(request, harness, tmp_path_factory):
    """Half of the seeds add instructions at which a burst must end."""
    return learn(harness, tmp_path_factory.mktemp("code"), 1000 + request.param,
                 request.param % 4 in (0, 3))


def is_own(code, address):
    """Leaves out the harness's accesses, and those that fault."""
    if ARENA <= address < GUARD:
        return address not in HANDLER_STACK
    return code.address - PAGE <= address < code.address


def own_addresses(code, trace):
    addresses = array.array("Q", trace.read_bytes())
    return collections.deque(address for address in addresses if is_own(code, address))


def take_resumed(logged, expected, unit, following):
    """A string instruction or gather that a signal interrupts may log an access again."""
    def is_next_instructions():
        step = LINE if following.by_line else 1
        # An address that both share is this one's as long as more of its addresses come.
        is_last = unit == LINE or len(logged) == 1 or logged[1] not in expected
        return is_last and logged[0] // step * step in following.addresses

    found = set()
    while logged and logged[0] // unit * unit in expected and not (
            found == set(expected) and is_next_instructions()):
        found.add(logged.popleft() // unit * unit)
    return found


def check_addresses(code, logged, rounds, signals):
    steps = code.expected * rounds
    for number, (instruction, expected, by_line, _) in enumerate(steps):
        unit = LINE if by_line else 1
        if signals and (by_line or "gather" in instruction or "scatter" in instruction):
            following = steps[number + 1]
            found, expected = take_resumed(logged, expected, unit, following), set(expected)
        else:
            found = [logged.popleft() // unit * unit for _ in expected]
        assert sorted(map(hex, found)) == sorted(map(hex, expected)), (number, instruction)
    assert not logged


def test_natively(harness, any_code):
    subprocess.run([harness, "file", *any_code[1], "1", "100", str(SIGNAL_INTERVAL_US)], check=True)


@every_place
@both_sources
def test_states(mrcprof, report, harness, any_code, source, place):
    mrcprof("record", *source, "--", harness, place, *any_code[1], 80, SIGNALS,
            SIGNAL_INTERVAL_US, errors="replace")
    assert was_traced(report())


@every_place
@both_sources
def test_states_while_logging_fetches(mrcprof, report, harness, any_code, source, place):
    mrcprof("record", *source, "--accesses", "instructions", "--", harness, place, *any_code[1], 40,
            SIGNALS // 2, SIGNAL_INTERVAL_US, errors="replace")
    assert was_traced(report())


@every_place
@pytest.mark.parametrize("signals", [0, 30])
def test_addresses(mrcprof, harness, traceable, tmp_path, place, signals):
    code, arguments = traceable
    done = mrcprof("record", *FULL, "--save-trace", "trace", "--", harness, place, *arguments, 0,
                   signals, SIGNAL_INTERVAL_US if signals else 0)
    rounds = int(done.stdout.split()[0])
    check_addresses(code, own_addresses(code, tmp_path / "trace"), rounds, signals)


def run_with(agent, folder, *command):
    """Runs under an agent that stays in one mode from start to end."""
    subprocess.run([agent / "mrcprof", "record", *FULL, "--", *map(str, command)], check=True,
                   cwd=folder)


@every_place
def test_states_while_counting(build, harness, any_code, tmp_path, place):
    run_with(build / "engine-COUNTING", tmp_path, harness, place, *any_code[1], 0, SIGNALS,
             SIGNAL_INTERVAL_US)


def witnessed(agent, folder, *command):
    """The instruction and address of each access, in a list for each run between system calls."""
    run_with(agent, folder, *command)
    words = array.array("Q", (folder / "witness").read_bytes())
    (folder / "witness").unlink()
    runs = itertools.groupby(zip(words[::2], words[1::2]), lambda pair: pair[0] == 2**64 - 1)
    return [list(run) for is_system_call, run in runs if not is_system_call]


@pytest.mark.parametrize("place", ["file", "generated"])
@pytest.mark.parametrize("seed", SEEDS)
def test_instructions_and_counts(build, harness, tmp_path, place, seed):
    code, arguments = learn(harness, tmp_path, 2000 + seed, True, faults=False)
    logged, counted = (witnessed(build / f"tests/engine-{mode}", tmp_path, harness, place,
                                 *arguments, 0, 0, 0) for mode in ("LOGGING", "COUNTING"))
    expected = [code.pcs[each.label] for each in code.expected for _ in each.addresses]
    rounds = [run for run in logged if any(is_own(code, address) for _, address in run)]
    pcs = [[pc for pc, address in run if is_own(code, address)] for run in rounds]
    assert pcs == 2 * [expected]
    assert len(rounds[0]) in map(len, counted)  # a tick may cost one round a few


def test_counting_leaves_every_loop(build, target, tmp_path):
    """The witness traps if too many accesses come at once."""
    runs = witnessed(build / "tests/engine-COUNTING", tmp_path, target("loop_shapes"))
    assert max(map(len, runs)) > 690_000
