"""An installed tree, the manual page, completion and help."""
import os
import re
import subprocess

import pytest

from live_target import needs_agent


def make(root, build, *arguments):
    subprocess.run(["make", "-s", "-C", root, "-o", "all", "-o", build / "mrcprof",
                    f"BUILD={build}", *arguments], check=True, env={"PATH": os.environ["PATH"]})


def commands(mrcprof):
    return re.findall(r"^  ([a-z]+)  +[A-Z]", mrcprof("--help").stdout, re.M)


@needs_agent
def test_an_installed_tree_works_and_goes_away(root, build, mrcprof, tmp_path):
    prefix = tmp_path / "prefix"
    where = [f"PREFIX={prefix}", f"DESTDIR={tmp_path / 'stage'}"]
    make(root, build, "install", *where)
    staged = tmp_path / "stage" / prefix.relative_to("/")
    staged.rename(prefix)

    def run(*command, **variables):
        return subprocess.check_output(command, cwd=tmp_path, env={**os.environ, **variables},
                                       text=True)

    maps = run(prefix / "bin/mrcprof", "record", "--source", "full", "cat", "/proc/self/maps")
    assert f"{prefix}/lib/mrcprof/libmrcprof-preload.so" in maps
    assert "Miss ratio" in run(prefix / "bin/mrcprof", "report")
    run("ls", LD_PRELOAD=f"{prefix}/lib/mrcprof/libmrcprof-preload.so", MRCPROF_OUTPUT="ls.data",
        MRCPROF_SOURCE="full")
    assert "Miss ratio" in run(prefix / "bin/mrcprof", "report", "ls.data")

    example = re.search(r"```c\n(.*?)```", (root / "docs/api.md").read_text(), re.S)[1]
    (tmp_path / "example.c").write_text(example)
    flags = run("pkg-config", "--cflags", "--libs", "mrcprof",
                PKG_CONFIG_PATH=f"{prefix}/lib/pkgconfig")
    run("gcc", "example.c", *flags.split())
    assert run("./a.out") == "100% 1% 64000\n"

    page = subprocess.run(["man", "--warnings", "-l", prefix / "share/man/man1/mrcprof.1"],
                          capture_output=True, text=True, check=True)
    assert page.stderr == "" and all(f"mrcprof {name}" in page.stdout for name in commands(mrcprof))

    prefix.rename(staged)
    make(root, build, "uninstall", *where)
    assert [path for path in staged.rglob("*") if not path.is_dir()] == []


@pytest.mark.parametrize("words, expected", [
    ("re", "record report"), ("record --ov", "--overhead"), ("record --source f", "full")])
def test_completion(root, build, words, expected):
    script = (f"source {root}/packaging/completion.bash; COMP_WORDS=(mrcprof {words}); "
              f"COMP_CWORD={len(words.split())}; _mrcprof {build}/mrcprof; echo ${{COMPREPLY[*]}}")
    assert subprocess.check_output(["bash", "-c", script], text=True) == expected + "\n"


def test_every_command_has_an_example_and_forgives_a_typo(mrcprof):
    names = commands(mrcprof)
    assert len(names) >= 12
    for name in names:
        assert f"mrcprof {name}" in mrcprof(name, "--help").stdout.split("Example:")[1]
        assert f"did you mean '{name}'" in mrcprof(name[1] + name[0] + name[2:], status=2).stderr
