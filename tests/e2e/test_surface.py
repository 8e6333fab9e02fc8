"""mrcprof surface and mrcprof synth. The unit tests check the surfaces' arithmetic."""
import collections
import csv
import io
import json
import random
import struct
import xml.etree.ElementTree as ElementTree

import pytest

V1 = [2, 7, 5, 10, 5, 2, 8]


def write_words(path, words):
    path.write_text("".join(f"{word}\n" for word in words))


def bins_of(done, column="value"):
    return {(row["stride_bin"], row["delay_bin"]): row[column]
            for row in json.loads(done.stdout)["bins"]}


def test_csv_json_and_addresses_give_table_2_3(mrcprof, tmp_path):
    write_words(tmp_path / "v1", V1)
    (tmp_path / "v1.raw").write_bytes(struct.pack("<7Q", *(word * 4 + 1 for word in V1)))
    bins = bins_of(mrcprof("surface", "v1", "--format", "json"))
    assert [bins[stride, 2] for stride in range(-4, 5)] == pytest.approx(
        [1 / 24, 0, 0, 0, 1 / 6, 0, 0, 1 / 4, 0])
    assert bins_of(mrcprof("surface", "v1.raw", "--word", "4", "--format", "json")) == bins
    mrcprof("surface", "v1", "-o", "v1.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "v1.csv").read_text())))
    assert [float(row["value"]) for row in rows] == list(bins.values())
    assert (rows[0]["stride_min"], rows[0]["stride_max"]) == ("-8", "-5")
    assert "3 to 4               2     25.0%" in mrcprof("surface", "v1").stdout


def test_example_5_8(mrcprof, tmp_path):
    write_words(tmp_path / "v1", V1)
    command = "surface", "v1", "--cache", "32", "--line", "8", "--ways", "4", "--format", "json"
    pairs = {place: count for place, count in bins_of(mrcprof(*command), "pairs").items() if count}
    assert pairs == {(-2, 1): 1, (4, 1): 3, (3, 2): 3, (-2, 3): 1, (4, 3): 1, (1, 3): 1}
    rates = bins_of(mrcprof(*command, "--kind", "miss-rate"))
    assert rates[4, 1] == 1 and rates[0, 2] == 0


def test_a_fully_associative_cache_misses_exactly_past_its_size(mrcprof):
    bins = bins_of(mrcprof("surface", "--cache", "512", "--line", "8", "--limit", "50K",
                           "--format", "json"))
    assert [bins[0, delay] for delay in range(1, 10)] == [0] * 7 + [1] * 2


def test_the_picture_keeps_a_name_as_text(mrcprof, tmp_path):
    name = "<script>&\x01'"
    write_words(tmp_path / name, V1)
    mrcprof("surface", name, "-o", "picture.svg")
    picture = ElementTree.parse(tmp_path / "picture.svg").getroot()
    assert "<script>&?'" in "".join(picture.itertext())
    assert sum(node.get("class") == "bin" for node in picture) == 12


def test_a_program_keeps_its_status_and_its_output_stays_apart(mrcprof, tmp_path):
    done = mrcprof("surface", "--format", "json", "--limit", "5K", "--",
                   "sh", "-c", "echo hello; exit 3", status=3)
    assert json.loads(done.stdout)["references"] == 5000 and "hello" in done.stderr
    assert not list(tmp_path.iterdir())
    mrcprof("surface", "--", "./missing", status=127)


@pytest.mark.parametrize("text, options, status, words", [
    ("a/b\nc/d\n", "", 1, "strings"),
    ("1\n", "", 1, "two references"),
    ("1\n2\n?\n", "", 1, "line 3"),
    ("1\n2\n", "--kind miss", 2, "--cache"),
    ("1\n2\n", "--cache 1000", 2, "whole number of sets"),
    ("1\n2\n", "--cache 1K --line 4", 2, "smaller than a word"),
])
def test_a_refused_surface_loses_nothing(mrcprof, tmp_path, text, options, status, words):
    (tmp_path / "trace").write_text(text)
    (tmp_path / "out").write_text("earlier")
    assert words in mrcprof("surface", "trace", "-o", "out", *options.split(), status=status).stderr
    assert (tmp_path / "out").read_text() == "earlier" and len(list(tmp_path.iterdir())) == 2


def bursts_of_words():
    generator, words = random.Random(2), []
    while len(words) < 30000:
        start = 10000 + int(generator.random() ** 4 * 900)
        words += range(start, start + generator.choice([1, 1, 2, 8]))
    return words


ORIGINAL = bursts_of_words()


@pytest.fixture
def synth(mrcprof, tmp_path):
    def run(model, *options, words=ORIGINAL):
        write_words(tmp_path / "real", words)
        done = mrcprof("synth", "real", "--model", model, "-o", "fake", "--format=json", *options)
        return list(map(int, (tmp_path / "fake").read_text().split())), json.loads(done.stdout)
    return run


def strides(words):
    return [(later - earlier + 2 ** 63) % 2 ** 64 - 2 ** 63
            for earlier, later in zip(words, words[1:])]


def burst_lengths(words):
    starts = [0] + [i + 1 for i, stride in enumerate(strides(words)) if stride != 1]
    return strides(starts)


def difference(ours, theirs):
    """The largest gap between two cumulative distributions."""
    gaps = collections.Counter()
    for values, sign in (ours, 1), (theirs, -1):
        for value in values:
            gaps[value] += sign / len(values)
    total = largest = 0
    for value in sorted(gaps):
        total += gaps[value]
        largest = max(largest, abs(total))
    return largest


@pytest.mark.parametrize("model", ["irm", "stack", "markov", "distance", "strings", "walk"])
def test_a_seed_fixes_the_trace(synth, model):
    first, again, other = (synth(model, "--seed", seed, "--length", "500", words=ORIGINAL[:900])[0]
                           for seed in (1, 1, 2))
    assert first == again != other and len(first) == 500
    assert len(synth(model, "--length", "9", words=[7])[0]) == 9


@pytest.mark.parametrize("model, kept", [
    ("irm", list), ("distance", strides), ("strings", burst_lengths)])
def test_a_model_keeps_its_distribution(synth, model, kept):
    assert difference(kept(synth(model)[0]), kept(ORIGINAL)) < 0.02


def test_the_stack_model_keeps_the_curve_and_independent_references_do_not(synth):
    loops = [word for start in range(0, 900, 30) for word in [*range(start, start + 30)] * 30]
    stack, independent = (max(abs(row["original"] - row["synthetic"])
                              for row in synth(model, words=loops)[1]["curve"])
                          for model in ("stack", "irm"))
    assert stack < 0.02 and independent > 0.5


def test_the_markov_model_keeps_its_transitions(synth):
    def transitions(words):
        steps = [stride == 1 for stride in strides(words)]
        return list(zip(steps, steps[1:]))
    words = synth("markov")[0]
    assert difference(transitions(words), transitions(ORIGINAL)) < 0.02
    assert min(words) >= min(ORIGINAL)


def test_the_random_walk_follows_the_fitted_footprint(synth):
    words, result = synth("walk", words=[int(8 * n ** 0.5) for n in range(40000)])
    assert result["parameters"]["theta"] == pytest.approx(2, rel=0.1)
    for length in 4000, 40000:
        assert len(set(words[:length])) == pytest.approx(8 * length ** 0.5, rel=0.15)


def test_synthetic_addresses_pipe_into_surface(mrcprof, tmp_path):
    (tmp_path / "real").write_text("".join(f"{word * 8:#x}\n" for word in range(100)))
    fake = mrcprof("synth", "real", "--model", "distance", "-o", "-", text=False).stdout
    assert bins_of(mrcprof("surface", "-", "--format", "json", input=fake, text=False))[1, 1] == 1
