"""Real programs give the same results traced as natively."""
import os
import shutil
import subprocess
import sys

import pytest

from live_target import FORCED, FULL, needs_agent
from real_programs import PROGRAMS

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent
CHOSEN = [name for name, one in PROGRAMS.items() if not one.slow or "MRCPROF_SLOW" in os.environ]


@pytest.mark.parametrize("name", CHOSEN)
def test_same_results(mrcprof, report, root, tmp_path, name):
    one = PROGRAMS[name]
    if not shutil.which(one.needs):
        pytest.skip(f"{one.needs} is missing")
    subprocess.run(["sh", "-ec", one.setup, "sh", root], cwd=tmp_path, check=True)
    command = ["sh", "-ec", one.script, "sh", root]
    native = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert native and "fail" not in native and "unsuccessful" not in native
    source, evidence = (FULL, "accesses") if one.source == "full" else (FORCED, "samples")
    assert mrcprof("record", *source, "--", *command, timeout=3600).stdout == native
    document = report("--by", "process")
    if one.in_kernel and source == FORCED:
        assert "warning.not_loaded" not in document["facts"]
        return
    assert any(one.name_in_profile in process["command"].split()[0] and process[evidence]
               for process in document["processes"] if process["command"])


def test_full_has_no_gap_in_a_program_with_threads_and_children(mrcprof, report, root):
    mrcprof("record", *FULL, "--", sys.executable, root / "tests/programs/targets/workers.py")
    assert "warning.gaps" not in report()["facts"]
