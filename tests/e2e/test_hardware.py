"""The hardware sources as commands see them, and on the trace of a real program."""
import csv
import io
import json
import os
import pathlib
import platform
import random
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest

DEVICES = pathlib.Path("/sys/bus/event_source/devices")
PMUS = {"pebs": ["cpu", "cpu_core"], "ibs": ["ibs_op"], "spe": ["arm_spe_0"]}
x86_only = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs x86-64")


def absent(source):
    return not any((DEVICES / name).exists() for name in PMUS[source])


@x86_only
@pytest.mark.parametrize("pmu,event", [
    ("hsw", "MEM_UOPS_RETIRED"), ("skl", "MEM_INST_RETIRED"), ("icl", "MEM_INST_RETIRED"),
    ("spr", "MEM_INST_RETIRED"), ("nhm", "raw")])
def test_encodings_come_from_libpfm(build, pmu, event):
    printed = subprocess.check_output([build / "tests/hardware/encodings"], text=True,
                                      env={**os.environ, "LIBPFM_FORCE_PMU": pmu})
    assert printed.split() == [event, "0x81d0", "0x82d0"]


@pytest.mark.parametrize("source", PMUS)
def test_an_absent_source_fails_before_the_target_starts(mrcprof, tmp_path, source):
    if not absent(source):
        pytest.skip(f"this machine may have {source}")
    (tmp_path / "mrcprof.data").write_text("precious")
    done = mrcprof("record", "--source", source, "--", "touch", "started", status=None)
    assert done.returncode != 0 and "the kernel sees no" in done.stderr
    assert not (tmp_path / "started").exists()
    assert (tmp_path / "mrcprof.data").read_text() == "precious"


def test_watchpoints_on_this_kernel(build):
    done = subprocess.run([build / "tests/hardware/guest"], capture_output=True, text=True,
                          timeout=900)
    if done.returncode == 77:
        pytest.skip(done.stdout)
    assert done.returncode == 0 and "all checks passed" in done.stdout, done.stdout


def test_doctor_runs_the_watchpoint_test(mrcprof, build):
    fire = subprocess.run([build / "tests/hardware/guest"], capture_output=True).returncode != 77
    expected = "passed" if fire else "no watchpoints"
    found = json.loads(mrcprof("doctor", "--self-test", "--format", "json", status=None).stdout)
    assert found["watchpoint_test"] == expected
    assert found["features"][0]["name"] == "watchpoints" and found["features"][0]["usable"] == fire
    assert f"Watchpoint test: {expected}" in mrcprof("doctor", "--self-test", status=None).stdout


@x86_only
def test_doctor_gives_a_verdict_and_a_remedy(mrcprof, tmp_path):
    found = json.loads(mrcprof("doctor", "--self-test", "--format", "json",
                               env={**os.environ, "TMPDIR": str(tmp_path)}).stdout)
    sources = {source["name"]: source for source in found["sources"]}
    assert list(sources) == ["burst", "full", "continuous", *PMUS] and not list(tmp_path.iterdir())
    assert sources["burst"]["usable"] and sources["full"]["usable"] and found["auto"] == "burst"
    assert sources["continuous"]["usable"]
    for source in filter(absent, PMUS):
        assert not sources[source]["usable"] and "virtual machines" in sources[source]["detail"]
    text = " ".join(mrcprof("doctor").stdout.split())
    for finding in found["features"]:
        assert finding["detail"] in text


@x86_only
def test_doctor_notices_a_missing_agent(build, tmp_path):
    # The agent is sought beside the command and in ../lib, and both are empty here.
    (tmp_path / "bin").mkdir()
    alone = shutil.copy(build / "mrcprof", tmp_path / "bin")
    done = subprocess.run([alone, "doctor", "--format", "json"], capture_output=True)
    burst = json.loads(done.stdout)["sources"][0]
    assert not burst["usable"] and "libmrcprof-preload.so" in burst["detail"]


@pytest.fixture
def pretend(mrcprof, build, tmp_path):
    """Starts `record` in a build whose page faults pose as hardware events."""
    command = [build / "tests/hardware/pretend", "record"]
    trial = subprocess.run([*command, "--source", "pebs", "-o", "trial", "true"], cwd=tmp_path,
                           capture_output=True, text=True)
    if "no permission" in trial.stderr or "kernel refuses" in trial.stderr:
        pytest.skip(trial.stderr)
    command += ["--overhead", "25"]
    yield lambda *args: subprocess.Popen([*command, *map(str, args)], cwd=tmp_path)
    (tmp_path / "stop").touch()


def report_when(mrcprof, ready):
    """Reads the growing profile until its JSON report satisfies `ready`."""
    for _ in range(600):
        done = mrcprof("report", "--format", "json", status=None)
        if done.returncode == 0 and ready(json.loads(done.stdout)):
            return
        time.sleep(0.3)
    pytest.fail(done.stdout + done.stderr)


def has_many_watches(report):
    return re.search(r"\b([4-9]\d|\d{3,}) sampled accesses", " ".join(report["notes"]))


def assert_three_threads_were_watched(mrcprof):
    report = json.loads(mrcprof("report", "--format", "json", "--by", "thread").stdout)
    assert report["source"] == "pebs"
    # A sample may fall in `env`, before its exec.
    threads = [row for row in report["threads"] if not row["command"].startswith("env ")]
    assert len(threads) == 3 and len({row["pid"] for row in threads}) == 2
    assert all(row["command"].endswith("faulting") for row in threads)
    assert report["overhead"] > 0
    assert "never been measured on real hardware" in " ".join(report["warnings"])


def test_a_launch_follows_exec_threads_and_children(mrcprof, pretend, program, tmp_path):
    recorder = pretend("--source", "pebs", "--", "env", program("faulting.c"))
    report_when(mrcprof, has_many_watches)
    (tmp_path / "stop").touch()
    assert recorder.wait(timeout=60) == 42
    assert_three_threads_were_watched(mrcprof)


def test_without_watchpoints_samples_give_an_estimate(mrcprof, pretend, monkeypatch):
    """Each of 100 pages faults in random order, so half of them fit in 50 lines."""
    script = ("import mmap, random; m = mmap.mmap(-1, 409600, mmap.MAP_PRIVATE)\n"
              "for at in random.Random(1).choices(range(0, 409600, 4096), k=200000):\n"
              "    m.madvise(mmap.MADV_DONTNEED, at, 4096); m[at]")
    monkeypatch.setenv("PRETEND_DEAF", "1")
    assert pretend("--source", "pebs", "--overhead", "100", "--", sys.executable, "-c",
                   script).wait(timeout=120) == 0
    report = json.loads(mrcprof("report", "--format", "json", "--sizes", "3200,64K").stdout)
    assert "they pretend to be deaf" in " ".join(report["warnings"])
    assert report["facts"]["count.perf.traps"] == "0" and report["functions"]
    small, large = report["curve"]
    assert small["low"] < 0.5 < small["high"] and large["miss_ratio"] < 0.05


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_attached_target_outlives_the_profiler(mrcprof, pretend, program, tmp_path, ending):
    target = subprocess.Popen([program("faulting.c")], cwd=tmp_path)
    recorder = pretend("--source", "pebs", "-p", target.pid)
    report_when(mrcprof, has_many_watches)
    assert "mrcprof" not in pathlib.Path(f"/proc/{target.pid}/maps").read_text().replace(
        str(program("faulting.c")), "")
    recorder.send_signal(ending)
    recorder.wait(timeout=60)
    assert target.poll() is None
    (tmp_path / "stop").touch()
    assert target.wait(timeout=60) == 42
    if ending == signal.SIGINT:
        assert_three_threads_were_watched(mrcprof)


@x86_only
def test_auto_takes_burst_with_the_counters_though_pebs_works(mrcprof, pretend, tmp_path):
    pages = 5000
    script = f"import mmap; m = mmap.mmap(-1, {pages} * 4096); m[::4096] = bytes({pages})"
    assert pretend("--", sys.executable, "-c", script).wait(timeout=60) == 0
    facts = json.loads(mrcprof("report", "--format", "json").stdout)["facts"]
    assert facts["source"] == "burst" and "burst can run here" in facts["source_reason"]
    assert pages <= float(facts["count.measured.accesses"]) < 2 * pages


@x86_only
def test_auto_takes_pebs_where_burst_cannot_run(mrcprof, pretend, build, tmp_path):
    (tmp_path / "bin").mkdir()
    without_agent = shutil.copy(build / "tests/hardware/pretend", tmp_path / "bin")
    subprocess.run([without_agent, "record", "--", "true"], cwd=tmp_path, check=True)
    facts = json.loads(mrcprof("report", "--format", "json").stdout)["facts"]
    assert facts["source"] == "pebs" and "burst cannot run" in facts["source_reason"]
    missing = subprocess.run([without_agent, "record", "--", "no-such-command"], cwd=tmp_path)
    assert missing.returncode == 127


@x86_only
def test_simulated_sources_follow_a_real_program(mrcprof, build, tmp_path):
    """The exact trace of gzip, looped for as long as the sampling needs."""
    (tmp_path / "words").write_bytes(bytes(random.Random(1).choices(b"acgt", k=40000)))
    mrcprof("record", "--source", "full", "--distances", "--save-trace", "trace", "--",
            "gzip", "-6", "words")
    rows = csv.DictReader(io.StringIO(mrcprof("report", "--format", "csv", "--model",
                                              "distance").stdout))
    true = {row["cache_bytes"]: float(row["miss_ratio"]) for row in rows
            if 4096 <= int(row["cache_bytes"]) <= 128 * 1024}
    passes = 1600 * 10**6 // (tmp_path / "trace").stat().st_size
    with open(tmp_path / "trace") as trace:
        printed = subprocess.check_output([build / "tests/hardware/replay", "8", "8", str(passes)],
                                          stdin=trace, text=True)
    rows = list(csv.DictReader(io.StringIO(printed)))

    def error(source):
        mine = [row for row in rows if row["source"] == source]
        assert max(float(row["overhead"]) for row in mine) <= 0.05
        return sum(abs(sum(float(row["miss_ratio"]) for row in mine if row["cache_bytes"] == size)
                       / 8 - true[size]) for size in true) / sum(true.values())
    assert error("pebs") < 0.3 and error("ibs") < 0.3 and error("spe") < 0.5
    assert error("published") > 2 * error("pebs")
