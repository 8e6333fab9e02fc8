"""Recording a program, with the launcher and with plain LD_PRELOAD."""
import json
import os
import platform
import re
import shutil
import signal
import subprocess
import tempfile

import pytest

from live_target import needs_agent, needs_x86

pytestmark = needs_agent
MIB = 1 << 20


@pytest.fixture
def sweeper(program):
    return program("sweeper.c")


@pytest.fixture
def report(mrcprof):
    def read(*options):
        document = json.loads(mrcprof("report", "--format", "json", *options).stdout)
        document["at"] = {point["cache_bytes"]: point for point in document["curve"]}
        return document
    return read


def assert_cliff_between_1_and_2_mib(document):
    assert document["at"][MIB]["miss_ratio"] > 0.9
    assert document["at"][2 * MIB]["miss_ratio"] < 0.1


@pytest.mark.parametrize("options, model", [
    ((), "footprint"), (("--distances",), "distance"), (("--source", "full"), "footprint")])
def test_finds_a_cliff(mrcprof, report, sweeper, options, model):
    done = mrcprof("record", *options, "--", sweeper, 1536, 20 if "full" in options else 1200)
    assert done.stdout == "swept\n"
    # At the default overhead, the time after the last burst is now and then enough for a warning.
    lines = [line for line in done.stderr.splitlines() if "or after its last" not in line]
    assert len(lines) == 2 and done.stderr.endswith("next: mrcprof report\n")
    assert float(report()["facts"]["count.unobserved_s"]) < 0.5
    assert_cliff_between_1_and_2_mib(report("--model", model))


@needs_x86
def test_large_copies_are_sampled(mrcprof, report, program):
    """Each copy takes longer than a probe, and makes two in five of the accesses."""
    mrcprof("record", "--overhead", 50, "--", program("copier.c"), 1500)
    document = report()
    for size in (4096, MIB):
        assert 0.2 < document["at"][size]["miss_ratio"] < 0.6


def test_line_size_changes_the_unit(mrcprof, report, sweeper):
    mrcprof("record", "--line", "4K", "--overhead", 20, "--", sweeper, 1536, 400)
    at = report()["at"]
    assert at[MIB]["cache_lines"] == 256
    assert at[MIB]["miss_ratio"] == pytest.approx(1 / 64, rel=0.2)
    assert at[2 * MIB]["miss_ratio"] < 0.002


def test_full_agrees_with_cachegrind(mrcprof, report, tmp_path):
    if not shutil.which("valgrind"):
        pytest.skip("needs valgrind")
    (tmp_path / "input").write_text("".join(f"{n * n % 99991} " for n in range(40000)))
    command = ["bzip2", "-c", "input"]
    native = subprocess.check_output(command, cwd=tmp_path)
    done = mrcprof("record", "--source", "full", "--distances", "--", *command, text=False)
    assert done.stdout == native
    # One set of 512 ways is a fully associative cache.
    log = subprocess.run(["valgrind", "--tool=cachegrind", "--cache-sim=yes", "--D1=32768,512,64",
                          *command], cwd=tmp_path, capture_output=True).stderr.decode()
    accesses, misses = (int(re.search(rf"{name}:\s+([\d,]+)", log)[1].replace(",", ""))
                        for name in (r"D +refs", r"D1 +misses"))
    document = report("--model", "distance")
    assert document["accesses"] == pytest.approx(accesses, rel=0.02)
    assert document["at"][32768]["miss_ratio"] == pytest.approx(misses / accesses, rel=0.03)


def test_streams_and_status_are_the_targets(mrcprof):
    done = mrcprof("record", "sh", "-c", 'cat; echo "$@" >&2; exit 7', "sh", "-o", "--help",
                   input="in\n", status=7)
    assert done.stdout == "in\n" and done.stderr.startswith("-o --help\n")


def test_a_short_run_says_so(mrcprof):
    assert "--source full" in mrcprof("record", "true").stderr
    assert "--source full" in mrcprof("report").stdout


def test_a_crash_keeps_the_profile(mrcprof, report, sweeper):
    mrcprof("record", "--overhead", 20, sweeper, 1536, 400, "crash", status=-signal.SIGSEGV)
    assert_cliff_between_1_and_2_mib(report())


@pytest.mark.parametrize("send", [os.killpg, os.kill])
def test_an_interrupt_ends_the_target_and_keeps_the_profile(build, report, sweeper, tmp_path, send):
    def allow_interrupts():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [build / "mrcprof", "record", "--overhead", "20", sweeper, "1536", "400", "wait"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, start_new_session=True,
                          preexec_fn=allow_interrupts) as process:
        assert process.stdout.readline() == b"swept\n"
        send(process.pid, signal.SIGINT)
        assert process.wait(60) == -signal.SIGINT
    assert_cliff_between_1_and_2_mib(report())


@pytest.mark.parametrize("arguments, status, words", [
    (["./absent"], 127, "absent"),
    (["./plain"], 126, "plain"),
    (["-o", "nowhere/p.data", "touch", "ran"], 1, "nowhere"),
    (["-o", "%q{UNSET_NAME}", "touch", "ran"], 1, "UNSET_NAME"),
    (["--overhed", "3", "touch", "ran"], 2, "--overhead"),
    (["--overhead", "0", "touch", "ran"], 2, "0.01"),
    (["--line", "48", "touch", "ran"], 2, "power of two"),
    (["--source", "ful", "touch", "ran"], 2, "full"),
    (["--save-trace", "t", "touch", "ran"], 2, "--source full"),
    (["-p", "1", "touch", "ran"], 2, "not both"),
    ([], 2, "name a program"),
])
def test_a_refusal_runs_nothing_and_loses_nothing(mrcprof, tmp_path, arguments, status, words):
    (tmp_path / "plain").write_text("")
    (tmp_path / "mrcprof.data").write_text("earlier")
    assert words in mrcprof("record", *arguments, status=status).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mrcprof.data", "plain"]
    assert (tmp_path / "mrcprof.data").read_text() == "earlier"


def test_an_earlier_profile_is_kept(mrcprof, tmp_path):
    (tmp_path / "mrcprof.data").write_text("earlier")
    mrcprof("record", "true")
    assert (tmp_path / "mrcprof.data.old").read_text() == "earlier"


def test_output_names_expand(mrcprof, tmp_path):
    pid = mrcprof("record", "-o", "%h-%q{RANK}-%p-%%", "sh", "-c", "echo $$",
                  env={**os.environ, "RANK": "12"}).stdout.strip()
    assert [path.name for path in tmp_path.iterdir()] == [f"{platform.node()}-12-{pid}-%"]


def preloaded(build, tmp_path, command, **variables):
    environment = {**os.environ, "LD_PRELOAD": build / "libmrcprof-preload.so", **variables}
    return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True,
                          timeout=120)


@pytest.mark.parametrize("through_shell", [False, True])
def test_plain_preloading_has_its_profile_when_it_returns(build, report, sweeper, tmp_path,
                                                          through_shell):
    command = [sweeper, "1536", "400"]
    if through_shell:
        command = ["sh", "-c", f"{sweeper} 1536 400; wait"]
    done = preloaded(build, tmp_path, command, MRCPROF_OUTPUT="mrcprof.data", MRCPROF_OVERHEAD="20",
                     MRCPROF_DISTANCES="1")
    assert (done.returncode, done.stdout, done.stderr) == (0, "swept\n", "")
    assert_cliff_between_1_and_2_mib(report("--model", "distance"))


@pytest.mark.parametrize("variables, words", [
    ({}, "MRCPROF_OUTPUT"),
    ({"MRCPROF_OUTPUT": "nowhere/p.data"}, "nowhere"),
    ({"MRCPROF_OUTPUT": "p.data", "MRCPROF_LINE": "3"}, "power of two")])
def test_a_preloaded_program_runs_on_after_a_bad_setting(build, tmp_path, variables, words):
    done = preloaded(build, tmp_path, ["echo", "ran"], **variables)
    assert (done.returncode, done.stdout) == (0, "ran\n") and words in done.stderr
    assert not list(tmp_path.iterdir())


def test_needs_neither_privilege_nor_perf_events(build, report, sweeper):
    with tempfile.TemporaryDirectory(prefix="odd name ") as folder:
        os.chmod(folder, 0o777)
        for path in (build / "mrcprof", build / "libmrcprof-preload.so", sweeper):
            shutil.copy(path, folder)
        nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        subprocess.run(["./sweeper", "0", "0", "no-perf", "./mrcprof", "record", "--overhead", "20",
                        "./sweeper", "1536", "400"], cwd=folder, check=True, timeout=120, **nobody)
        assert_cliff_between_1_and_2_mib(report(f"{folder}/mrcprof.data"))


def test_the_shim_exports_only_what_it_interposes(build):
    symbols = subprocess.check_output(
        ["nm", "-DCg", "--defined-only", build / "libmrcprof-preload.so"], text=True)
    allowed = (r"operator (new|delete).*|\w*(alloc|free|memalign)\w*|_[eE]xit|mrcprof_marker_v1"
               r"|__asan_default_options")
    names = [line.split(" ", 2)[2] for line in symbols.splitlines()]
    assert "malloc" in names and [name for name in names if not re.fullmatch(allowed, name)] == []
