"""The examples of docs/api.md, built against the shared library as a user would."""
import re
import subprocess

import pytest


@pytest.fixture
def example(root, build, tmp_path):
    def run(number, compiler, *args):
        source = re.findall(r"```c\n(.*?)```", (root / "docs/api.md").read_text(), re.S)[number]
        subprocess.run([*compiler, "-Wall", "-Werror", "-", f"-I{root}/include", f"-L{build}",
                        "-lmrcprof", f"-Wl,-rpath,{build}", "-o", tmp_path / "example"],
                       input=source, text=True, check=True)
        return subprocess.run([tmp_path / "example", *args], capture_output=True, text=True,
                              check=True).stdout
    return run


def test_measuring_a_trace_from_c(example):
    assert example(0, ["gcc", "-std=c99", "-pedantic", "-xc"]) == "100% 1% 64000\n"


def test_reading_a_profile_from_cpp(example, root):
    assert example(1, ["g++", "-xc++"], root / "tests/fixtures/version1.data").splitlines() == [
        "0.0 s: class 1, 0.297", "0.4 s: class 2, 0.099", "0.8 s: class 1, 0.297"]
