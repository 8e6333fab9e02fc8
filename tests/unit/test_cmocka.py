"""Runs each cmocka program. One that exits with 77 has skipped, and says why."""
import pathlib
import subprocess

import pytest

PROGRAMS = sorted(path.stem for path in pathlib.Path(__file__).parent.glob("test_*.c"))


@pytest.mark.parametrize("name", PROGRAMS)
def test_unit_program(name, build, root, tmp_path):
    done = subprocess.run([build / "tests" / name, root], cwd=tmp_path, capture_output=True,
                          text=True, errors="replace", timeout=300)
    if done.returncode == 77:
        pytest.skip(done.stdout)
    assert done.returncode == 0, done.stdout + done.stderr
