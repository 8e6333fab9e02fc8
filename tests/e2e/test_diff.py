"""mrcprof diff, on profiles whose differences are known."""
import csv
import json
from xml.etree import ElementTree

import pytest

import known
from known import MISSES, ODD, near


@pytest.fixture
def diff(build, mrcprof, tmp_path):
    """Compares a known profile, with settings `a`, and one that also has the keyword settings."""
    def run(*options, status=0, a={}, **b):
        known.write(build, tmp_path / "a.data", **a)
        known.write(build, tmp_path / "b.data", **{**a, **b})
        return mrcprof("diff", "a.data", "b.data", *options, status=status)
    return run


def verdicts(done):
    return [size["verdict"] for size in json.loads(done.stdout)["sizes"]]


def test_a_change_is_found_at_its_sizes_and_in_its_function(diff):
    result = json.loads(diff("--format", "json", "--sizes", "128K,1M", scan_scale=2).stdout)
    small, large = result["sizes"]
    assert (small["verdict"], large["verdict"]) == ("worse", "same")
    assert (small["a"]["miss_ratio"], small["b"]["misses"], small["change"]) == near(
        (0.096, 36e6, 0.5))
    assert result["moved"]["cache_bytes"] == 128 << 10
    [row] = result["moved"]["rows"]
    assert row["name"] == "scan_rows" and (row["a_misses"], row["b_misses"]) == near((12e6, 24e6))


@pytest.mark.parametrize("scale, band, verdict", [
    (1.1, 0.05, "same"), (1.1, 0.01, "worse"), (0.9, 0.05, "same"), (0.9, 0.01, "better"),
    (1.001, 0, "same")])
def test_only_a_change_beyond_the_bands_counts(diff, scale, band, verdict):
    done = diff("--format", "json", "--sizes", "128K", a={"band": band}, scan_scale=scale)
    assert verdicts(done) == [verdict]


def test_the_gate_measures_from_band_to_band(diff):
    # 9.6% + 5% against 14.4% - 5% is a rise of 35.7%.
    assert "no regression" in diff("--sizes", "128K", "--fail-above", "36", scan_scale=2).stderr
    done = diff("--sizes", "128K", "--fail-above", "35%", scan_scale=2, status=3)
    assert "REGRESSION" in done.stdout and "128 KiB" in done.stderr
    diff("--fail-above", "0", scan_scale=0.5)
    diff("--sizes", "1M", "--fail-above", "0", scan_scale=2)
    diff("--fail-above", "0", "--noise-floor", "5", scan_scale=2)


def test_more_work_shows_only_in_total_misses(diff):
    assert "--metric misses" in diff("--fail-above", "0", work=2).stdout
    done = diff("--fail-above", "50", "--metric", "misses", "--blame-at", "4K", work=2, status=3)
    assert all(f"+100.0%  {name}\n" in done.stdout for name in MISSES.keys() - {ODD})
    assert "\x1b" not in done.stdout and r"\x1b" in done.stdout


def test_a_sampled_count_must_change_by_more_than_its_own_error(diff):
    for work, status in (1.8, 0), (3, 3):
        diff("--fail-above", "0", "--metric", "misses", a={"samples": 1}, work=work, status=status)


def test_the_gate_does_not_pass_what_it_cannot_judge(diff):
    assert "too short" in diff("--fail-above", "5", samples=0.1, status=1).stderr
    assert "too short" in diff(samples=0.1).stdout
    assert verdicts(diff("--format", "json", "--sizes", "8M", reach=1000)) == ["unknown"]
    done = diff("--sizes", "8M", "--fail-above", "5", reach=1000, status=1)
    assert "no size could be judged" in done.stderr


def test_csv_and_svg_hold_both_curves(diff, tmp_path):
    diff("-o", "out.csv", "--sizes", "128K", scan_scale=2)
    [row] = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert (float(row["a_miss_ratio"]), float(row["b_miss_ratio"])) == near((0.096, 0.144))
    picture = ElementTree.fromstring(diff("--format", "svg", scan_scale=2).stdout)
    assert len({line.get("points") for line in picture.findall("{*}polyline")}) == 2


def test_curves_without_code_compare(diff):
    done = diff(a={"bare": 1, "line": 1, "phase_s": 0}, scan_scale=0)
    assert "better" in done.stdout and "keys" in done.stdout and "moved" not in done.stdout


def test_without_names_it_compares_the_last_two_recordings(build, mrcprof, tmp_path):
    for scale in 1, 2:
        known.write(build, tmp_path / "mrcprof.data", scan_scale=scale)
    assert verdicts(mrcprof("diff", "--format", "json", "--sizes", "128K")) == ["worse"]


def test_bad_requests_are_explained(diff, mrcprof):
    assert "same --line" in diff(line=128, status=1).stderr
    assert "in keys" in diff(line=1, status=1).stderr
    assert "leave out --by" in diff("--by", "line", bare=1, status=1).stderr
    assert "too short" in diff(phases=0, status=1).stderr
    assert "percentage" in diff("--fail-above", "-1", status=2).stderr
    assert "two profiles" in mrcprof("diff", "a.data", status=2).stderr
    assert "gone.data" in mrcprof("diff", "a.data", "gone.data", status=1).stderr
