"""Each export, read by the tool that it is made for."""
import os
import pty
import re
import subprocess
from xml.etree import ElementTree

import pytest

import known
from known import FORMULA, MISSES, ODD, TAG, near

SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture
def profile(build, tmp_path):
    return lambda **settings: known.write(build, tmp_path / "mrcprof.data", **settings)


def read_with(*command, **options):
    done = subprocess.run([known.tool(command[0]), *command[1:]], capture_output=True, text=True,
                          **options)
    assert done.returncode == 0, done.stderr
    assert not done.stderr
    return done.stdout


def pprof_top(path, *options):
    """Each function's own and cumulative count."""
    text = read_with("go", "tool", "pprof", "-top", "-unit=count", *options, path)
    rows = re.findall(r"^ *(\d+) +\S+% +\S+% +(\d+) +\S+%  (.*)$", text, re.M)
    return {name: (int(own), int(cumulative)) for own, cumulative, name in rows}


def test_pprof_reads_stacks_sizes_and_objects(profile, mrcprof, tmp_path):
    profile(inlined=1)
    mrcprof("report", "--sizes", "4K,1M", "--blame-at", "4K", "-o", "out.pb.gz")
    top = pprof_top(tmp_path / "out.pb.gz")
    own = {name.removesuffix(" (inline)"): row[0] for name, row in top.items() if row[0]}
    assert own == near(MISSES)
    assert "probe_table (inline)" in top
    assert (top["main"][1], top["join"][1]) == near((28e6, 10e6))
    large = pprof_top(tmp_path / "out.pb.gz", "-sample_index=misses_1M", "-tagfocus=object=table")
    assert large["main"][1] == near(8e6)
    assert f"{TAG} {TAG}.c:40" in pprof_top(tmp_path / "out.pb.gz", "-lines")


def test_pprof_is_not_written_to_a_terminal(profile, build):
    ours, theirs = pty.openpty()
    done = subprocess.run([build / "mrcprof", "report", profile(), "--format", "pprof"],
                          stdout=theirs, stderr=subprocess.PIPE, text=True)
    os.close(ours)
    os.close(theirs)
    assert done.returncode == 1 and "-o misses.pb.gz" in done.stderr


def test_callgrind_annotate_reads_own_and_inclusive_costs(profile, mrcprof, tmp_path):
    profile()
    mrcprof("report", "--sizes", "4K,1M", "--blame-at", "4K", "-o", "out.callgrind")

    def costs(*options):
        text = read_with("callgrind_annotate", "--show-percs=no", "--threshold=100", *options,
                         tmp_path / "out.callgrind")
        assert "Miss4K Miss1M" in text
        rows = re.findall(r"^ *([\d,]+) +[\d,]+  (.*?)(?: \[/bin/known\])?$", text, re.M)
        return {name: int(count.replace(",", "")) for count, name in rows}
    assert costs() == near({
        "PROGRAM TOTALS": 28e6, "/src/scan.c:scan_rows": 12e6, "/src/probe.c:probe_table": 8e6,
        f"{TAG}.c:{TAG}": 4e6, f"{FORMULA}:{FORMULA}": 2e6, rf"odd\x0a.c:{ODD}": 2e6})
    inclusive = costs("--inclusive=yes")
    assert (inclusive["/src/main.c:main"], inclusive["/src/main.c:load"]) == near((28e6, 18e6))


def folded(mrcprof, *options):
    lines = mrcprof("report", "--format", "folded", *options).stdout.splitlines()
    stacks = {line.rpartition(" ")[0]: int(line.rpartition(" ")[2]) for line in lines}
    assert len(stacks) == len(lines)
    return stacks


def test_folded_stacks_follow_size_phase_and_grouping(profile, mrcprof):
    profile()
    assert folded(mrcprof, "--blame-at", "4K") == near({
        "main;load;scan_rows": 12e6, f"main;load;{TAG}": 4e6, "main;join;probe_table": 8e6,
        f"main;join;{FORMULA}": 2e6, "main;load;" + ODD.replace(";", ":"): 2e6})
    assert folded(mrcprof, "--blame-at", "1M", "--phase", "1", "--by", "line") == near(
        {f"main:5;load:20;{TAG}:40": 2e6})
    assert folded(mrcprof, "--blame-at", "8M", "--by", "object") == near(
        {"main;join;probe_table;[table]": 8e6})


def test_promtool_accepts_the_metrics(profile, mrcprof):
    profile(phases=2, phase_s=60)
    text = mrcprof("report", "--format", "prometheus", "--sizes", "4K,1M,1M",
                   "--blame-at", "4K").stdout
    series = [line.rpartition(" ") for line in text.splitlines() if not line.startswith("#")]
    values = {name: float(value) for name, _, value in series}
    assert len(values) == len(series)
    labels = '{program="known",window="%s",cache_bytes="1048576"}'
    assert values["mrcprof_miss_ratio" + labels % "run"] == near(10 / 150)
    assert values["mrcprof_miss_ratio" + labels % "1m"] == near(0.16)
    assert values["mrcprof_miss_ratio_high" + labels % "1m"] == near(0.168)
    for name in TAG, FORMULA, ODD.replace("\\", "\\\\").replace('"', '\\"'):
        assert f'function="{name}"}}' in text
    assert "secret" not in text
    read_with("promtool", "check", "metrics", input=text)


def test_record_replaces_the_metrics_file_whole(mrcprof, program, tmp_path):
    path = tmp_path / "live.prom"
    path.write_text("old")
    with path.open() as scrape_in_progress:
        mrcprof("record", "--source", "burst", "--prometheus", path, "--",
                program("chatty_sweep.c"), 0.3, input="", status=7)
        assert scrape_in_progress.read() == "old"
    assert sorted(file.name for file in tmp_path.iterdir()) == ["live.prom", "mrcprof.data"]
    text = path.read_text()
    assert re.search(r'^mrcprof_complete\{program="chatty_sweep",pid="\d+"} 1$', text, re.M)
    assert "mrcprof_miss_ratio{" in text
    read_with("promtool", "check", "metrics", input=text)


def test_svg_draws_the_curve_on_its_axes(profile, mrcprof):
    profile(reach=100000, warning=1)
    picture = ElementTree.fromstring(mrcprof("report", "--format", "svg").stdout)
    texts = {text.text: text for text in picture.iter(SVG + "text")}
    assert f"/bin/known --password=secret {TAG} @DATA@" in texts
    assert rf"Beware of {TAG}\x0aand more." in texts
    measured, bound = picture.iter(SVG + "polyline")
    assert bound.get("stroke-dasharray") and not measured.get("stroke-dasharray")
    heights = dict(point.split(",") for point in measured.get("points").split())
    zero, ten = (float(texts[label].get("y")) - 4 for label in ("0%", "10%"))
    percent = 10 * (float(heights[texts["1M"].get("x")]) - zero) / (ten - zero)
    assert percent == pytest.approx(4.8, abs=0.02)


@pytest.mark.parametrize("name", ["out.pb.gz", "out.folded", "out.callgrind"])
def test_stack_formats_refuse_a_profile_without_code(profile, mrcprof, tmp_path, name):
    profile(bare=1)
    (tmp_path / name).write_text("old")
    assert "names no code" in mrcprof("report", "-o", name, status=1).stderr
    assert (tmp_path / name).read_text() == "old"


def test_stack_formats_limit_their_sizes(profile, mrcprof):
    profile()
    done = mrcprof("report", "--format", "callgrind", "--sizes", "all", status=1)
    assert "at most 32 cache sizes" in done.stderr and not done.stdout


def test_an_empty_run_has_metrics_and_no_curve(profile, mrcprof):
    profile(phases=0)
    text = mrcprof("report", "--format", "prometheus").stdout
    assert 'mrcprof_too_short{program="known"} 1' in text and "miss_ratio" not in text
    assert "too short" in mrcprof("report", "--format", "svg", status=1).stderr
