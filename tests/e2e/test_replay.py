"""record --save-bursts, and import of its file."""
import json
import struct
import subprocess

import pytest

from live_target import needs_agent

pytestmark = needs_agent


@pytest.fixture(scope="module")
def recorded(build, program, tmp_path_factory):
    """A folder with a live profile and its bursts."""
    folder = tmp_path_factory.mktemp("recorded")
    subprocess.run([build / "mrcprof", "record", "--overhead", "20", "--distances", "-o", "live",
                    "--save-bursts", "bursts", "--", program("three_phases.c"), "100"],
                   cwd=folder, check=True, capture_output=True)
    return folder


def without_library_sources(report):
    """A replay has the time to read the C library's debug information, where that is installed."""
    own = [row for row in report["functions"] if "three_phases" in (row["file"] or "")]
    assert own
    phases = [{**phase, "functions": phase["functions"][:1]} for phase in report["phases"]]
    return {**report, "functions": own, "phases": phases}


def test_a_replay_gives_the_recordings_own_report(mrcprof, recorded):
    mrcprof("import", recorded / "bursts")
    for options in [], ["--model", "distance"], ["--blame-at", "1M"], ["--by", "object"]:
        live, again = (json.loads(mrcprof("report", path, "--format", "json", *options).stdout)
                       for path in (recorded / "live", "mrcprof.data"))
        assert live["phases"] and live["functions"]
        assert without_library_sources(again) == without_library_sources(live)


def test_two_replays_give_the_same_bytes(mrcprof, recorded, tmp_path):
    mrcprof("import", recorded / "bursts", "-o", "first")
    mrcprof("import", "-", "-o", "second", input=(recorded / "bursts").read_bytes(), text=False)
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()


@pytest.mark.parametrize("spoil, message", [
    (lambda whole: whole[:20], "cut short"),
    (lambda whole: whole[:len(whole) // 2], "cut short"),
    (lambda whole: whole[:-32], "cut short"),
    (lambda whole: whole[:16] + struct.pack("<I", 99) + whole[20:], "version 99"),
    (lambda whole: whole[:16] + struct.pack("<I", 1) + whole[20:], "version 1, whose"),
    (lambda whole: whole[:20] + struct.pack("<I", 48) + whole[24:], "header makes no sense"),
    (lambda whole: whole[:44] + struct.pack("<I", 1 << 20) + whole[48:], "record is too long"),
    (lambda whole: b"\x7fELF" + whole[4:], "bad"),
])
def test_a_bad_file_is_refused(mrcprof, recorded, tmp_path, spoil, message):
    (tmp_path / "bad").write_bytes(spoil((recorded / "bursts").read_bytes()))
    done = mrcprof("import", "bad", status=None)
    assert done.returncode and message in done.stderr
    assert not (tmp_path / "mrcprof.data").exists()


def test_bursts_that_cannot_be_saved_are_an_error(mrcprof):
    done = mrcprof("record", "--save-bursts", "missing/bursts", "--", "true", status=None)
    assert done.returncode and "cannot write the bursts to missing/bursts" in done.stderr
    # Once the program has run, the status is its own.
    assert "No space left" in mrcprof("record", "--save-bursts", "/dev/full", "--", "true").stderr
    done = mrcprof("record", "--save-bursts", "b", "--source", "full", "--", "true", status=2)
    assert "needs --source burst" in done.stderr
