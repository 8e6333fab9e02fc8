"""mrcprof top, in a real terminal and without one."""
import json
import os
import re
import shlex
import subprocess
import time

import pytest

import known


class Terminal:
    """A tmux server of the test's own, with one window."""

    def __init__(self, folder):
        self.folder = folder

    def tmux(self, *words):
        # A pytest that has loaded readline passes these on, and ncurses then ignores resizes.
        env = {name: value for name, value in os.environ.items()
               if name not in ("LINES", "COLUMNS")}
        return subprocess.run([known.tool("tmux"), "-u", "-f", "/dev/null", "-S", "socket", *words],
                              cwd=self.folder, env={**env, "LC_ALL": "C.UTF-8"}, check=True,
                              capture_output=True, text=True).stdout

    def start(self, *command):
        script = (f"trap : INT; before=$(stty -g); {shlex.join(map(str, command))}; status=$?; "
                  '[ "$before" = "$(stty -g)" ] && echo "restored, status $status"; read line')
        self.tmux("new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", script)

    def wait_for(self, pattern):
        for _ in range(1200):
            text = self.tmux("capture-pane", "-p", "-S", "-100")
            if re.search(pattern, text, re.M):
                return text
            time.sleep(0.1)
        pytest.fail(f"never saw {pattern!r} in:\n{text}")


@pytest.fixture
def terminal(tmp_path):
    terminal = Terminal(tmp_path)
    yield terminal
    terminal.tmux("kill-server")


@pytest.fixture
def sweep(program):
    return program("chatty_sweep.c")


def test_the_screen_follows_keys_and_resizes(terminal, build, sweep):
    terminal.start(build / "mrcprof", "top", "--source", "burst", "--blame-at", "1M", "--", sweep)
    # One by one, since a capture may catch the screen half drawn.
    for part in (r"#+ .* sweep_data", "A cache of 1 MiB misses", "█",
                 r"Output: sweeping \\x1b\[1mnow"):
        terminal.wait_for(part)
    terminal.tmux("send-keys", "Left", "b")
    terminal.wait_for(r"A cache of 512 KiB(.|\n)*chatty_sweep\.c:\d+")
    for columns, rows in (12, 2), (1, 1), (130, 40):
        terminal.tmux("resize-window", "-x", str(columns), "-y", str(rows))
        time.sleep(0.2)
    terminal.wait_for(r"^Phases  \w{121}$")
    terminal.tmux("send-keys", "q")
    text = terminal.wait_for("restored, status 7")
    for line in "input is empty", "sweeping now", "Miss ratio by cache size", "stopped by 15":
        assert line in text


def test_ctrl_c_reaches_the_program_and_restores_the_terminal(terminal, build, sweep):
    terminal.start(build / "mrcprof", "top", "--", sweep)
    terminal.wait_for("Output: sweeping")
    terminal.tmux("send-keys", "C-c")
    assert "stopped by 2" in terminal.wait_for("restored, status 7")


def test_a_refusal_is_shown_on_the_terminal(terminal, build):
    terminal.start(build / "mrcprof", "top", "--", "./no-such-program")
    assert "no-such-program" in terminal.wait_for("restored, status 127")


def test_quitting_leaves_an_attached_process_running(terminal, build, sweep):
    with subprocess.Popen([sweep], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as target:
        try:
            target.stdout.readline()
            terminal.start(build / "mrcprof", "top", "-p", target.pid)
            if "detach" not in (text := terminal.wait_for("q  detach|restored")):
                assert "ptrace" in text
                pytest.skip("this system does not let us attach")
            terminal.tmux("send-keys", "q")
            terminal.wait_for("restored, status 0")
            assert target.poll() is None
        finally:
            target.kill()


def test_without_a_terminal_it_prints_plain_lines(mrcprof, sweep, tmp_path):
    done = mrcprof("top", "--source", "burst", "--sizes", "32K", "--", sweep, 0.5, input="x",
                   status=7)
    assert "input has data" in done.stdout and "\x1b" not in done.stdout
    assert re.search(r"^ +[\d.]+ s  phase A  32 KiB [\d.]+% .* sweep_data", done.stdout, re.M)
    assert not list(tmp_path.iterdir())


def test_json_lines_and_a_kept_profile(mrcprof, sweep):
    done = mrcprof("top", "--source", "burst", "--format", "json", "--sizes", "32K", "-o", "kept",
                   "--", sweep, 0.5, input="", status=7)
    last = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")][-1]
    assert last["phase"]["curve"][0]["miss_ratio"] > 0.4
    assert last["phase"]["functions"][0]["name"] == "sweep_data"
    assert "sweep_data" in mrcprof("report", "kept").stdout


def test_a_bad_size_is_refused_before_the_program_runs(mrcprof, tmp_path):
    assert "32K" in mrcprof("top", "--sizes", "32", "--", "touch", "ran", status=2).stderr
    assert not (tmp_path / "ran").exists()
