"""The profile that tests/programs/known_profile.c writes, and its right answers."""
import shutil
import subprocess

import pytest

TAG, FORMULA = "</script><b>", "=1+1"
ODD = r'(7) a;b "q" \ &\x0a\x1b[31m\xff\xef\xbf\xbf'  # as every view shows it
# Misses of the whole run in caches below 16 KiB, where every site misses.
MISSES = {"scan_rows": 12e6, TAG: 4e6, ODD: 2e6, "probe_table": 8e6, FORMULA: 2e6}


def write(build, path, **settings):
    subprocess.run([build / "tests" / "known_profile", path,
                    *(f"{name}={value}" for name, value in settings.items())], check=True)
    return path


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def near(value):
    """Equal as far as the profile file keeps numbers."""
    return pytest.approx(value, rel=1e-4)
