"""corun, predict and the cache hierarchy, against simulation of the same traces."""
import array
import collections
import json
import random
import subprocess

import pytest

METHODS = ["single", "regression", "multi-log", "multi-log-linear", "multi-reference"]


@pytest.fixture
def imported(mrcprof, tmp_path):
    """Saves line numbers as NAME.trace, and gives its profile."""
    def make(name, lines, *options, line_bytes=64):
        addresses = array.array("Q", (line * line_bytes for line in lines))
        (tmp_path / f"{name}.trace").write_bytes(addresses.tobytes())
        mrcprof("import", f"{name}.trace", "--type", "raw", "--line", line_bytes, "-o",
                f"{name}.data", *options)
        return f"{name}.data"
    return make


@pytest.fixture
def ask(mrcprof):
    return lambda *args, **options: json.loads(mrcprof(*args, "--format", "json", **options).stdout)


def sweep(lines, accesses):
    return [at % lines for at in range(accesses)]


def scatter(lines, accesses, seed=1):
    return random.Random(seed).choices(range(lines), k=accesses)


def skewed(lines, accesses):
    chance = random.Random(2)
    return [int(lines ** chance.random()) for _ in range(accesses)]


def simulate(lines, sets, ways):
    """The lines that miss in a set-associative LRU cache."""
    cache, missed = [collections.OrderedDict() for _ in range(sets)], []
    for line in lines:
        held = cache[line % sets]
        if line not in held:
            missed.append(line)
        held[line] = True
        held.move_to_end(line)
        if len(held) > ways:
            held.popitem(last=False)
    return missed


@pytest.mark.parametrize("model", ["distance", "footprint"])
@pytest.mark.parametrize("rate, cache", [(1, 32768), (3, 65536), (1, 131072)])
def test_corun_matches_interleaved_traces(imported, ask, program, tmp_path, rate, cache, model):
    profiles = imported("a", skewed(8000, 60000)), imported("b", scatter(1500, 60000 * rate))
    answer = ask("corun", *profiles, "--cache", cache, "--rates", f"1,{rate}", "--model", model)
    truth = subprocess.check_output([program("interleave.c"), str(cache), "a.trace", "1", "b.trace",
                                     str(rate)], cwd=tmp_path, text=True).splitlines()
    assert len(answer["programs"]) == len(truth) == 2
    for predicted, line in zip(answer["programs"], truth):
        ratio, held = map(float, line.split())
        assert predicted["miss_ratio"] == pytest.approx(ratio, rel=0.04)
        assert predicted["cache_bytes"] == pytest.approx(held, rel=0.04)
        assert predicted["alone"]["miss_ratio"] < predicted["miss_ratio"]


def test_partition_saves_a_loop_from_a_stream(imported, ask, mrcprof):
    line = ["corun", imported("loop", sweep(600, 60000)), imported("stream", range(60000)),
            "--cache", "64K"]
    loop, stream = ask(*line)["programs"]
    assert loop["miss_ratio"] == pytest.approx(1) and stream["miss_ratio"] == 1
    assert loop["partition"]["cache_lines"] == 600
    assert loop["partition"]["miss_ratio"] == pytest.approx(0.01)
    parts = [program["partition"] for program in ask(*line, "--ways", 16)["programs"]]
    assert [(part["ways"], part["schemata"]) for part in parts] == [(15, "L3:0=7fff"),
                                                                    (1, "L3:0=8000")]
    text = mrcprof(*line, "--ways", 16, "--level", 2, "--cache-id", 4).stdout
    assert "L2:4=7fff" in text and "taken as equal" in " ".join(text.split())


def test_programs_that_fit_hold_only_their_data(imported, ask):
    programs = ask("corun", imported("a", sweep(100, 10000)), imported("b", sweep(300, 10000)),
                   "--cache", "1G")["programs"]
    assert [program["cache_lines"] for program in programs] == [100, 300]
    assert [program["miss_ratio"] for program in programs] == pytest.approx([0.01, 0.03])


def test_grouping_keeps_streams_away_from_loops(imported, ask):
    loop, stream = imported("loop", sweep(400, 40000)), imported("stream", range(40000))
    line = ["corun", loop, stream, stream, loop, "--cache", "60K", "--rates", "1,2,2,1"]
    answer = ask(*line, "--caches", 2)
    assert [program["cache"] for program in answer["programs"]] == [0, 1, 1, 0]
    assert answer["miss_ratio"] == pytest.approx((0.02 + 4) / 6)


def levels(ask, profile, *options):
    return ask("report", profile, "--model", "distance", *options)["hierarchy"]["levels"]


def test_levels_match_simulation_of_scattered_lines(imported, ask):
    places = random.Random(3).sample(range(1 << 30), 6000)
    lines = [places[line] for line in skewed(6000, 100000)]
    first, second = levels(ask, imported("a", lines), "--caches", "8K:1,128K:4", "--placement",
                           "random")
    missed = simulate(lines, 128, 1)
    missed_twice = simulate(missed, 512, 4)
    assert first["global_miss_ratio"] == pytest.approx(len(missed) / len(lines), rel=0.03)
    assert first["fully_associative_miss_ratio"] < 0.95 * first["global_miss_ratio"]
    assert second["local_miss_ratio"] == pytest.approx(len(missed_twice) / len(missed), rel=0.05)
    assert second["bytes_moved"] == pytest.approx(64 * len(missed_twice), rel=0.05)


@pytest.mark.parametrize("lines", [sweep(400, 40000), sweep(530, 40000), scatter(700, 40000)],
                         ids=["fits", "overflows some sets", "random"])
def test_first_level_matches_simulation_of_an_array(imported, ask, lines):
    level, = levels(ask, imported("a", lines), "--caches", "32K:8")
    assert level["placement"] == "contiguous"
    assert level["global_miss_ratio"] == pytest.approx(len(simulate(lines, 64, 8)) / len(lines),
                                                       abs=0.015)


def test_default_levels_are_the_machines(imported, ask):
    report = ask("report", imported("a", sweep(100, 1000)))
    assert ([(level["name"], level["cache_bytes"]) for level in report["hierarchy"]["levels"]] ==
            [(cache["name"], cache["cache_bytes"]) for cache in report["caches"]])


def test_smallest_cache_for_a_target(imported, ask, mrcprof):
    line = ["report", imported("a", sweep(300, 60000)), "--model", "distance", "--target-miss"]
    assert ask(*line, "1%")["hierarchy"]["target"]["cache_bytes"] == 300 * 64
    assert ask(*line, "0.001")["hierarchy"]["target"]["cache_bytes"] is None
    assert "No cache misses 0.10% or less" in mrcprof(*line, "0.001").stdout


def test_pages_and_tlb_reach(imported, ask, mrcprof):
    profile = imported("a", sweep(100, 10000), line_bytes=4096)
    tlb = ask("report", profile, "--tlb", "64:4,512")["hierarchy"]
    assert (tlb["kind"], tlb["pages"]) == ("tlb", 100)
    assert [level["cache_bytes"] for level in tlb["levels"]] == [256 << 10, 2 << 20]
    assert [level["global_miss_ratio"] for level in tlb["levels"]] == pytest.approx([1, 0.01])
    assert "Pages in use: 100" in mrcprof("report", profile, "--line", 4096).stdout


def stencil(side):
    """Two passes over a grid: reuses at constant, square-root and linear distances."""
    return [line for _ in range(2) for at in range(side * side)
            for line in (at, at, at + side)]


def ratios(ask, profile):
    curve = ask("report", profile, "--model", "distance", "--sizes", "1K,6K,32K,1M,8M")["curve"]
    return [point["miss_ratio"] for point in curve]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_predicts_a_stencil(imported, ask, method):
    training = [imported(f"n{side}", stencil(side)) for side in (24, 34, 48)]
    answer = ask("predict", *training, "--input-sizes", "576,1156,2304", "--at", 160 * 160,
                 "--method", method, "-o", "out.data")
    assert (answer["method"], answer["dimensions"], answer["fits"]) == (method, 2, True)
    shares = [answer["patterns"][name] for name in ("constant", "square_root", "linear")]
    assert shares == pytest.approx([0.4, 0.4, 0.2], abs=0.03)
    assert sum(bin["share"] for bin in answer["signature"]) == pytest.approx(1)
    assert ratios(ask, "out.data") == pytest.approx(ratios(ask, imported("big", stencil(160))),
                                                    abs=0.02)


def test_three_dimensions_from_the_side_of_a_cube(imported, ask):
    training = [imported(f"n{side}", [line for at in range(side ** 3)
                                      for line in (at, at + side, at + side + side * side)])
                for side in (12, 16, 22)]
    answer = ask("predict", *training, "--input-sizes", "12,16,22", "--at", 100)
    assert (answer["size_power"], answer["dimensions"]) == (3, 3)
    assert answer["data_bytes"] == pytest.approx(64e6, rel=0.05)
    assert [answer["patterns"][name] for name in ("cube_root", "two_thirds")] == pytest.approx(
        [0.5, 0.5], abs=0.05)
    losses = {row["method"]: row["curve_error"] - row["accuracy"] for row in answer["validation"]}
    assert losses[answer["method"]] == pytest.approx(min(losses.values()), abs=1e-5)


def test_prediction_is_a_profile_and_says_what_it_is(imported, ask, mrcprof):
    training = [imported(f"n{lines}", scatter(lines, 20 * lines)) for lines in (2000, 1000)]
    assert "unchecked" in mrcprof("predict", *training, "--at", "4M", "-o", "out.data").stdout
    report = ask("report", "out.data", "--sizes", "1M,3M,8M")
    assert report["source"] == "predicted" and "Predicted, not measured" in report["notes"][0]
    assert report["accesses"] == pytest.approx(20 * 65536, rel=0.01)
    assert [point["miss_ratio"] for point in report["curve"]] == pytest.approx([0.75, 0.28, 0.05],
                                                                               abs=0.03)
    shared = ask("corun", "out.data", "out.data", "--cache", "2M")
    assert shared["miss_ratio"] == pytest.approx(0.75, abs=0.03)
    assert "is itself a prediction" in shared["warnings"][0]


def test_unrelated_runs_get_a_warning(imported, ask):
    training = imported("a", sweep(1000, 20000)), imported("b", skewed(30000, 20000))
    assert not ask("predict", *training, "--at", "1G", "-o", "out.data")["fits"]
    assert "do not fit" in ask("report", "out.data")["warnings"][0]


def test_input_size_is_sampled_from_the_start_of_a_run(imported, ask, tmp_path):
    def run(used):
        """Like the paper's Apsi, it sets up the same data whatever the input."""
        return [*range(40000), *sweep(used, 60 * used)]
    training = [imported(f"n{used}", run(used)) for used in (1000, 2000)]
    imported("new", run(17000))
    with open(tmp_path / "new.trace") as trace:
        answer = ask("predict", *training, "--input-sizes", "10,20", "--traces",
                     "n1000.trace,n2000.trace", "--at-trace", "-", stdin=trace)
    assert answer["input_size"] == 170
    assert answer["sampling"]["accesses"] < len(run(17000)) / 4 and not answer["warnings"]
    alike = ask("predict", *training, "--input-sizes", "10,20", "--traces",
                "n1000.trace,n2000.trace", "--at-trace", "n2000.trace")
    assert "starts like that of n2000.data" in alike["warnings"][0]


BAD_LINES = [
    ("corun a.data page.data --cache 1M", "different line sizes"),
    ("corun a.data --cache 1M", "from 2 to"),
    ("corun a.data b.data", "--cache"),
    ("corun a.data b.data --cache 64", "too small to divide"),
    ("corun a.data b.data --cache 256 --ways 8", "too small to divide"),
    ("corun a.data b.data a.data --cache 1M --ways 2", "too small to divide"),
    ("corun a.data b.data --cache 1M --rates 1", "2 numbers"),
    ("corun a.data b.data --cache 1M --rates 1,0", "2 numbers"),
    ("corun a.data b.data --cache 1M --rates 1,2,3", "2 numbers"),
    ("corun a.data b.data a.data --cache 1M --caches 2 --per-cache 1", "do not fit"),
    ("corun a.data missing.data --cache 1M", "missing.data"),
    ("predict a.data page.data --at 1M", "different line sizes"),
    ("predict a.data --at 1M", "too few inputs"),
    ("predict a.data b.data --at 1M --method regression", "too few inputs"),
    ("predict a.data a.data --at 1M", "equal input sizes"),
    ("predict a.data b.data --input-sizes 5,5 --at 50", "equal input sizes"),
    ("predict a.data b.data --input-sizes 5 --at 50", "each of the 2"),
    ("predict a.data b.data", "--at"),
    ("predict a.data b.data --at 1M -o ./b.data", "training profile"),
    ("predict a.data b.data --traces a.trace,a.trace --at-trace b.trace", "follows the input"),
    ("report a.data --caches 1M:16,32K:8", "smallest to the largest"),
    ("report a.data --caches 32K:0", "ways"),
    ("report a.data --caches 128:8", "too small to divide"),
    ("report a.data --tlb 64", "--line 4096"),
    ("report a.data --line 4096", "--line 4096"),
    ("report a.data --target-miss 5", "below 1"),
    ("report a.data --hierarchy --format csv", "--format json"),
]


def test_bad_input_names_the_cause(imported, mrcprof):
    imported("a", sweep(100, 500))
    imported("b", sweep(200, 1000))
    imported("page", sweep(100, 500), line_bytes=4096)
    for line, cause in BAD_LINES:
        done = mrcprof(*line.split(), status=None)
        assert done.returncode in (1, 2) and cause in done.stderr and not done.stdout, line
