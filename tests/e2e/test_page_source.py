"""Which files a profile can bring into a page."""
import json
import os
import re
import sqlite3
import subprocess

import pytest

import known
from live_target import FULL, needs_agent

SECRET = "".join(f"secret {number}\n" for number in range(1, 100))


@pytest.fixture
def source_of(mrcprof, tmp_path):
    """The text of a file in the page, and what the page says about it."""
    def make_page(name, *options):
        mrcprof("report", "-o", "page.html", *options)
        page = (tmp_path / "page.html").read_text()
        data = json.loads(re.search(r'application/json">(.*)</script>', page)[1])
        source, = (each for each in data["sources"] if data["names"][each["name"]].endswith(name))
        assert source["text"] or "secret 4" not in page
        return dict(source["text"]), source["doubt"]
    return make_page


@pytest.fixture
def naming(build, tmp_path):
    """Writes a profile whose line 40 of a given path misses."""
    def write(path):
        with sqlite3.connect(known.write(build, tmp_path / "mrcprof.data")) as database:
            database.execute("UPDATE strings SET text = ? WHERE CAST(text AS TEXT) = '/src/scan.c'",
                             [str(path)])
        database.close()
    (tmp_path / "tree").mkdir()
    (tmp_path / "tree_private.c").write_text(SECRET)
    (tmp_path / "tree" / "key.pem").write_text(SECRET)
    return write


def test_a_profile_from_elsewhere_reads_only_from_the_folder(naming, source_of, tmp_path):
    (tmp_path / "tree" / "lib").mkdir()
    (tmp_path / "tree" / "lib" / "scan.c").write_text(SECRET)
    for path in tmp_path / "tree/lib/scan.c", "/build/x/lib/scan.c", "lib/scan.c":
        naming(path)
        assert not source_of("scan.c")[0]
        text, doubt = source_of("scan.c", "--source-dir", "tree")
        assert text == {number: f"secret {number}" for number in range(28, 47)}
        assert "may have moved" in doubt


@pytest.mark.parametrize("name", ["../tree_private.c", "out.c", "key.pem", "key.c", "pipe.c",
                                  "binary.c", "huge.c"])
def test_what_stays_out(naming, source_of, tmp_path, name):
    tree = tmp_path / "tree"
    (tree / "out.c").symlink_to(tmp_path / "tree_private.c")
    (tree / "key.c").symlink_to("key.pem")
    os.mkfifo(tree / "pipe.c")
    (tree / "binary.c").write_text(SECRET + "\0")
    (tree / "huge.c").write_text(SECRET * (20000 if name == "huge.c" else 1))
    naming(tree / name)
    text, doubt = source_of(name, "--source-dir", tree)
    assert not text and "left out" in doubt


def test_long_lines_are_cut(naming, source_of, tmp_path):
    (tmp_path / "tree" / "scan.c").write_text(("é" * 5000 + "\n") * 40)
    naming("/src/scan.c")
    assert source_of("scan.c", "--source-dir", "tree")[0][40] == "é" * 300 + "..."


@needs_agent
def test_a_recording_vouches_for_a_file_until_it_changes(mrcprof, source_of, tmp_path):
    source = tmp_path / "fill.c"
    source.write_text("volatile char bytes[1 << 22];\n"
                      "int main(void) { for (int at = 0; at < 1 << 22; at++) bytes[at] = 1; }\n")
    subprocess.run(["gcc", "-O2", "-g", source], cwd=tmp_path, check=True)
    mrcprof("record", *FULL, "--", "./a.out")
    assert source_of("fill.c") == (dict(enumerate(source.read_text().splitlines(), 1)), "")
    os.utime(source, (0, source.stat().st_mtime + 60))
    text, doubt = source_of("fill.c")
    assert not text and "has changed" in doubt
    mrcprof("record", *FULL, "--", "./a.out")
    text, doubt = source_of("fill.c")
    assert text and "newer than the program" in doubt


@pytest.mark.parametrize("options, cause", [
    (["--no-source"], "only the HTML"),
    (["-o", "a.html", "--no-source", "--source-dir", "."], "leave one out"),
    (["-o", "a.html", "--source-dir", "mrcprof.data"], "needs a folder")])
def test_bad_options(naming, mrcprof, options, cause):
    naming("/src/scan.c")
    assert cause in mrcprof("report", *options, status=2).stderr
