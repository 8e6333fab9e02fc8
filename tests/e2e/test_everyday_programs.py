"""Four real programs give the same output when traced."""
import os
import shutil
import subprocess
import sys

import pytest

from live_target import (FORCED, FULL, PATIENCE_S, attached, channel_range, needs_agent,
                         needs_ptrace, running, status, wait_until, was_traced)

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent

QUERIES = """CREATE TABLE t AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n
LIMIT %d) SELECT i, i * 7919 %% 1009 AS k, hex(i) AS s FROM n; CREATE INDEX by_key ON t(k, s);
SELECT k, count(*), sum(i), max(s) FROM t GROUP BY k ORDER BY 3 DESC LIMIT 20;\n"""
SCRIPT = """import _thread
table, done = {}, _thread.allocate_lock()
def fill():
    for number in range(%d):
        table[number * 31 %% 4099] = str(number)
    done.release()
done.acquire()
_thread.start_new_thread(fill, ())
done.acquire()
print(sorted(table.values())[::300], sum(map(int, table.values())))\n"""
# Bursts start at timer ticks, so a run must last many. An emulator needs far less input for that.
LEAST_USER_S = 0.15


def numbers(count):
    return "".join(f"{number * 7919 % 10007}\n" for number in range(count))


def run_natively(command, text):
    """The output, and the user time."""
    before = os.times().children_user
    output = subprocess.check_output(command, input=text)
    return output, os.times().children_user - before


@pytest.fixture(scope="module", params=["xz", "sqlite3", "python3", "throwers"])
def case(request, target):
    """A command that does its work once it has its input, that input, and the native output."""
    if request.param == "throwers":  # it times itself
        command = ["env", "TARGET_WAITS=1", target("throwers.cc")]
        return command, b"\n", run_natively(command, b"\n")[0]
    command, make_input, size = {
        "xz": (["xz", "-1", "-T2", "--block-size=64K"], numbers, 40000),
        "sqlite3": (["sqlite3"], lambda rows: QUERIES % rows, 12000),
        "python3": ([sys.executable, "-IS", "-"], lambda steps: SCRIPT % steps, 30000),
    }[request.param]
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is missing")
    while True:
        text = make_input(size).encode()
        native, user_s = run_natively(command, text)
        if user_s >= LEAST_USER_S:
            return command, text, native
        size *= 2


@pytest.mark.parametrize("source", [FORCED, FULL], ids=["bursts", "full"])
def test_launched(mrcprof, report, case, source):
    command, text, native = case
    assert mrcprof("record", *source, "--", *command, input=text, text=False).stdout == native
    assert len(native) > 100 and was_traced(report())


@needs_ptrace
def test_attached_and_detached(build, case, tmp_path):
    command, text, native = case
    with running(command, text=False) as process:
        def recording():
            return attached(build / "mrcprof", process.pid, tmp_path / "mrcprof.data")
        wait_until(lambda: status(process.pid, "State").startswith("S") and
                   status(process.pid, "Name") != "env", "it waits for its input")
        with recording():
            assert channel_range(process.pid)
        wait_until(lambda: not channel_range(process.pid), "the channel is gone")
        with recording():
            assert process.communicate(text, PATIENCE_S)[0] == native
        assert process.returncode == 0
