"""Names from real runtimes, toolchains and a debuginfod server."""
import ctypes.util
import json
import os
import pathlib
import re
import shutil
import socket
import subprocess
import time
import urllib.request

import pytest

from live_target import attached, let_run, needs_agent

pytestmark = needs_agent

SOURCES = pathlib.Path(__file__).parents[1] / "programs/names"
OFTEN = ("--source", "burst", "--overhead", "30")
SCRIPT = """const data = new Float64Array(1 << 18);
function sweep() { for (let i = 0; i < data.length; i += 8) data[i]++; }
for (let round = 0; round < 8000; round++) sweep();
console.log(process.pid);"""


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def report(mrcprof, by, **options):
    done = mrcprof("report", "--format", "json", "--by", by, "--blame-at", "32K", "--rows", "1000",
                   **options)
    return json.loads(done.stdout)


def top(mrcprof, by, **options):
    return report(mrcprof, by, **options)[by + "s"][0]["name"]


def notes(mrcprof, **options):
    return " ".join(mrcprof("report", **options).stdout.split())


def named_share(mrcprof):
    rows = [row for row in report(mrcprof, "function")["functions"]
            if row["module"] == "[generated code]"]
    return sum(row["share"] for row in rows if row["name"] != "[generated code]") / sum(
        row["share"] for row in rows)


def line_of(name):
    lines = (SOURCES / name).read_text().splitlines()
    return f"{name}:{next(at for at, line in enumerate(lines, 1) if 'line: sweep' in line)}"


@pytest.fixture
def record(mrcprof):
    """Records, and removes the perf maps that the processes leave in /tmp."""
    def run_and_clean(*command, options=(), **more):
        done = mrcprof("record", *OFTEN, *options, "--", *command, **more)
        for row in report(mrcprof, "process", env={})["processes"]:
            pathlib.Path(f"/tmp/perf-{row['pid']}.map").unlink(missing_ok=True)
        return done
    return run_and_clean


@pytest.fixture
def record_running(build, tmp_path):
    """Attaches for so much of the process's CPU time."""
    def run(pid, cpu_s):
        with attached(build / "mrcprof", pid, tmp_path / "mrcprof.data", OFTEN):
            let_run(pid, cpu_s)
    return run


def test_java_names_come_at_exit_and_survive_a_replay(mrcprof, record, tmp_path):
    need("java", "javac")
    run("javac", "-d", tmp_path, SOURCES / "Sweep.java")
    record("java", "-XX:+UnlockDiagnosticVMOptions", "-XX:+DumpPerfMapAtExit", "Sweep", 10000,
           options=("--save-bursts", "bursts"))
    assert "Sweep." in top(mrcprof, "function") and named_share(mrcprof) >= 0.9
    live = top(mrcprof, "function")
    mrcprof("import", "bursts")
    assert top(mrcprof, "function") == live

    record("java", "Sweep", 5000)
    assert top(mrcprof, "function") == "[generated code]"
    assert "-XX:+DumpPerfMapAtExit" in notes(mrcprof)


@pytest.mark.parametrize("flag", ["--perf-basic-prof", "--perf-prof"], ids=["map", "jitdump"])
def test_node(mrcprof, record, flag):
    need("node")
    record("node", flag, "--max-inlined-bytecode-size=0", "-e", SCRIPT)
    assert re.match(r"\w+:sweep ", top(mrcprof, "function")) and named_share(mrcprof) >= 0.9


def test_node_without_a_map_is_told_the_flag(mrcprof, record):
    need("node")
    record("node", "-e", SCRIPT)
    assert "Start Node with --perf-basic-prof" in notes(mrcprof)


def test_a_map_in_a_containers_own_tmp(mrcprof, record_running):
    need("node", "unshare")
    container = ["unshare", "--map-root-user", "--pid", "--fork", "--mount-proc"]
    if subprocess.run([*container, "true"], capture_output=True).returncode:
        pytest.skip("namespaces are not allowed here")
    script = 'mount -t tmpfs none /tmp && cd /tmp && exec node --perf-basic-prof -e "$0"'
    endless = "console.log(process.pid);" + SCRIPT.replace("8000", "1e9")
    with subprocess.Popen([*container, "--kill-child", "sh", "-c", script, endless],
                          stdout=subprocess.PIPE) as outer:
        try:
            assert int(outer.stdout.readline()) == 1
            pid = pathlib.Path(f"/proc/{outer.pid}/task/{outer.pid}/children").read_text().strip()
            record_running(int(pid), 0.4)
        finally:
            outer.kill()
    assert named_share(mrcprof) >= 0.9


def test_python_functions_appear_as_callers(mrcprof, record):
    python = shutil.which("python3.12") or shutil.which("python3.13")
    if not python or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip("Python 3.12 is not installed")
    record(python, "-X", "perf", SOURCES / "sweep.py")
    assert re.search(r"py::<module>.*;py::sweep:", mrcprof("report", "--format", "folded").stdout)


def test_stripped_go(mrcprof, record, tmp_path):
    need("go")
    run("go", "build", "-ldflags=-s -w", "-o", "app", SOURCES / "sweep.go",
        cwd=tmp_path)
    record("./app")
    assert top(mrcprof, "function") == "main.sweep"
    assert line_of("sweep.go") in top(mrcprof, "line")


@pytest.fixture
def stripped(program, tmp_path):
    """A program without symbols, and its debug file in a folder of its own."""
    (tmp_path / "served").mkdir()
    run("objcopy", "--only-keep-debug", program("names/sweep.c"), tmp_path / "served/debug")
    run("objcopy", "-S", program("names/sweep.c"), tmp_path / "app")
    return tmp_path / "app"


def test_mini_debug_info(mrcprof, record, stripped, tmp_path):
    need("xz")
    run("objcopy", "-S", "--keep-symbol=sweep", "served/debug", "mini", cwd=tmp_path)
    run("xz", tmp_path / "mini")
    run("objcopy", "--add-section", ".gnu_debugdata=mini.xz", stripped, cwd=tmp_path)
    record(stripped, "heap", 150)
    assert top(mrcprof, "function") == "sweep"

    (tmp_path / "mini.xz").write_bytes((tmp_path / "mini.xz").read_bytes()[:-40])
    run("objcopy", "--update-section", ".gnu_debugdata=mini.xz", stripped, cwd=tmp_path)
    record(stripped, "heap", 150)
    assert top(mrcprof, "function").startswith("app+0x")


def asking(port, cache):
    return {**os.environ, "DEBUGINFOD_URLS": f"http://127.0.0.1:{port}", "no_proxy": "127.0.0.1",
            "DEBUGINFOD_CACHE_PATH": str(cache)}


@pytest.fixture
def listener():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound


@pytest.fixture
def server(stripped, tmp_path, loopback_only):
    need("debuginfod")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    build_id = re.search(r"Build ID: (\w+)", run("readelf", "-n", stripped))[1]
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(["debuginfod", "-F", "-d", ":memory:", "-p", str(port), "served"],
                          cwd=tmp_path, env={**os.environ, "LD_PRELOAD": str(loopback_only)},
                          stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            for _ in range(600):
                try:
                    opener.open(f"http://127.0.0.1:{port}/buildid/{build_id}/debuginfo").close()
                    break
                except OSError:
                    time.sleep(0.05)
            yield port
        finally:
            process.kill()


@pytest.fixture
def loopback_only(program):
    return program("names/loopback.c", "-shared", "-fPIC")


def test_debuginfod_while_recording(mrcprof, record, stripped, server, tmp_path):
    record(stripped, "heap", 600, env=asking(server, tmp_path / "cache"))
    assert top(mrcprof, "function") == "sweep"
    assert line_of("sweep.c") in str(report(mrcprof, "line")["lines"])


def test_debuginfod_in_a_later_report(mrcprof, record, stripped, server, tmp_path):
    record(stripped, "heap", 150)
    stripped.unlink()
    assert top(mrcprof, "function").startswith("app+0x")
    assert top(mrcprof, "function", env=asking(server, tmp_path / "cache")) == "sweep"
    assert top(mrcprof, "object", env=asking(server, tmp_path / "cache")).startswith("main")


@pytest.mark.parametrize("silent, note", [(False, "check DEBUGINFOD_URLS"), (True, "had not sent")])
def test_a_useless_server_costs_one_note(mrcprof, record, stripped, listener, tmp_path, silent,
                                         note):
    if not ctypes.util.find_library("debuginfod"):
        pytest.skip("libdebuginfod is missing")
    if silent:
        listener.listen()
    record(stripped, "heap", 600, env=asking(listener.getsockname()[1], tmp_path / "cache"))
    assert top(mrcprof, "function").startswith("app+0x") and notes(mrcprof).count(note) == 1


@pytest.mark.parametrize("flags", [(), ("-no-pie",)])
def test_moved_text_keeps_its_names(mrcprof, record, record_running, program, flags):
    path = program("names/sweep.c", "-Wl,-z,now", *flags)
    record(path, "moved", 150)
    assert line_of("sweep.c") in top(mrcprof, "line")
    with subprocess.Popen([path, "moved", "1000000"], stdout=subprocess.PIPE) as target:
        try:
            target.stdout.readline()
            record_running(target.pid, 0.15)
        finally:
            target.kill()
    assert top(mrcprof, "function") == "sweep"


@pytest.mark.parametrize("kind, name", [
    ("private", "[anonymous, 16-32 MiB]"), ("shared", "[shared anonymous]"),
    ("memfd", "[memfd pool]"), ("sysv", "[System V shared memory, key 0x00000000]")])
def test_regions(mrcprof, record, program, kind, name):
    record(program("names/sweep.c"), kind, 200)
    assert top(mrcprof, "object") == name


def test_own_lines(mrcprof, program):
    mrcprof("record", "--source", "full", "--", program("names/total.cc"))
    assert ".h:" in top(mrcprof, "line")
    done = mrcprof("report", "--by", "line", "--own-lines", "--format", "json", "--blame-at", "32K")
    assert json.loads(done.stdout)["lines"][0]["name"] == line_of("total.cc")
    assert "--by line" in mrcprof("report", "--own-lines", status=2).stderr


@pytest.mark.parametrize("binding", ["now", "lazy"])
def test_heap_sites_when_attached(mrcprof, record_running, program, binding):
    path = program("names/churn.c", f"-Wl,-z,{binding},-z,relro")
    with subprocess.Popen([path], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          text=True) as target:
        try:
            before = target.stdout.readline()
            for _ in range(2):
                record_running(target.pid, 0.5)
                assert line_of("churn.c") in top(mrcprof, "object")
            assert target.communicate("", timeout=60)[0] == before and target.returncode == 0
        finally:
            target.kill()


def test_callers_in_a_static_program(mrcprof, program):
    mrcprof("record", "--source", "full", "--", program("names/sweep.c", "-static"), "heap", 60)
    assert ";main;sweep " in mrcprof("report", "--format", "folded").stdout
