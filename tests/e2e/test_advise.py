"""advise on the examples. A full recording sees the same accesses every time, so only the places of
its excerpts vary. tests/unit/test_excerpts.c has the sharing, which needs threads side by side."""
import json
import pathlib
import shutil
import subprocess

import pytest

# The divisor of its rounds, the function at fault, and the saving that follows from its source.
EXAMPLES = {
    "line-use": (40, "add_up_accounts", 7 / 8),
    "loop-order": (30, "total_by_columns", 3 / 4),
    "blocking": (60, "transpose", 7 / 9),
    "fusion": (50, "measure", 1 / 2),
    "conflict": (50, "mix", 15 / 16),
    "irregular": (3, "walk", 3 / 4 * 5 / 7),  # five walks, after a shuffle and the linking
    "tlb": (100, "poll_headers", 1),
}


@pytest.fixture(scope="module")
def recorded(tmp_path_factory, root, build):
    folder = tmp_path_factory.mktemp("examples")

    def record(name, version="faulty"):
        profile = folder / f"{name}-{version}.data"
        if not profile.exists():
            subprocess.run(["gcc", "-O2", "-g", root / f"examples/advice/{name}.c", "-o", name],
                           cwd=folder, check=True)
            subprocess.run([build / "mrcprof", "record", "--source", "full", "-o", profile, "--",
                            f"./{name}", version, str(1 / EXAMPLES[name][0])],
                           cwd=folder, check=True, capture_output=True)
        return profile
    return record


@pytest.fixture
def advise(mrcprof):
    return lambda *words: json.loads(mrcprof("advise", "--format", "json", *words).stdout)


def has_huge_pages():
    mode = pathlib.Path("/sys/kernel/mm/transparent_hugepage/enabled")
    return mode.exists() and "[never]" not in mode.read_text()


@pytest.mark.parametrize("kind", EXAMPLES)
def test_each_fault_is_found_first_and_gone_once_mended(kind, recorded, advise):
    first = advise(recorded(kind))["findings"][0]
    assert (first["kind"], first["function"]) == (kind, EXAMPLES[kind][1])
    assert first["file"].endswith(f"{kind}.c") and first["line"] and "main" in first["object"]
    # GCC 12 sums four columns at once, and other compilers may sum one.
    assert first["saved_share"] == pytest.approx(EXAMPLES[kind][2], rel=0.25)
    if kind == "tlb" and ("did not tell" in first["evidence"] or not has_huge_pages()):
        pytest.skip("this kernel has no huge pages, or does not tell of them")
    mended = advise(recorded(kind, "mended"))
    assert not mended["lacks"] and kind not in [found["kind"] for found in mended["findings"]]


def test_repeated_sweeps_get_no_advice(recorded, mrcprof):
    assert "No findings" in mrcprof("advise", recorded("fusion", "mended")).stdout
    assert "Advice:" not in mrcprof("report", recorded("fusion", "mended")).stdout


def test_widths_writes_and_strides_are_those_of_the_source(recorded, advise):
    rows = {row["writes"]: row for row in advise(recorded("blocking"))["instructions"][::-1]
            if row["function"] == "transpose"}
    column, row = rows[False], rows[True]
    assert (column["width"], column["pattern"]) == (8, "strided") and column["stride"] % 16000 == 0
    assert (column["line_use"], column["write_backs"]) == (pytest.approx(1 / 8, abs=0.01), 0)
    assert (row["pattern"], row["stride"]) == ("sequential", row["width"])
    assert row["line_use"] > 0.95 and row["write_backs"] == pytest.approx(row["misses"], rel=0.05)


def test_caches_have_their_real_sets(recorded, mrcprof):
    def first_level(*words):
        report = mrcprof("report", recorded("conflict"), "--format", "json", *words)
        return json.loads(report.stdout)["hierarchy"]["levels"][0]

    real = first_level("--caches", "32K:8")
    assert real["placement"] == "measured" and real["global_miss_ratio"] > 0.9
    assert real["fully_associative_miss_ratio"] < 0.1
    assert first_level("--caches", "32K:8", "--placement", "random")["global_miss_ratio"] < 0.15
    assert first_level("--caches", "1M:16")["placement"] == "random"


def test_a_recording_of_lines_also_tells_of_pages(recorded, mrcprof, advise):
    report = mrcprof("report", recorded("tlb"), "--format", "json", "--tlb", "64,2048")
    levels = json.loads(report.stdout)["hierarchy"]["levels"]
    assert [level["cache_bytes"] for level in levels] == [256 << 10, 8 << 20]
    assert levels[1]["misses"] == pytest.approx(12000 * 401, rel=0.2)
    # Its list takes 4,096 pages, so half of the steps miss in 2,048.
    step = max((row for row in advise(recorded("irregular"))["instructions"]
                if row["function"] == "walk"), key=lambda row: row["misses"])
    assert step["page_misses"] / step["accesses"] == pytest.approx(0.5, abs=0.05)
    assert "fewer than 32" in mrcprof("report", recorded("tlb"), "--tlb", "8", status=1).stderr


def test_text_has_the_finding_and_the_report_its_first_line(recorded, mrcprof):
    text = mrcprof("advise", recorded("conflict")).stdout
    assert "1. Pad the rows (conflict)" in text and "mix (conflict.c:" in text
    assert max(map(len, text.splitlines())) <= 80
    assert "Advice: Pad the rows in mix;" in mrcprof("report", recorded("conflict")).stdout
    assert "main (conflict.c:" in mrcprof("advise", recorded("conflict"), "--by", "object").stdout


def test_a_given_cache_decides(recorded, advise):
    small, = advise(recorded("line-use"), "--cache", "256K")["findings"]
    assert (small["kind"], small["cache_bytes"]) == ("line-use", 256 << 10)
    assert advise(recorded("conflict"), "--cache", "1M")["findings"] == []


def test_merging_keeps_the_evidence(recorded, mrcprof, advise):
    mrcprof("merge", recorded("conflict"), recorded("blocking"), "-o", "both.data")
    found = {(each["kind"], each["function"]) for each in advise("both.data")["findings"]}
    assert found == {("conflict", "mix"), ("blocking", "transpose")}


def test_a_profile_of_the_first_release_says_what_it_lacks(mrcprof, advise, root, tmp_path):
    shutil.copy(root / "tests/fixtures/version1.data", tmp_path / "mrcprof.data")
    assert "lacks the widths" in " ".join(mrcprof("advise").stdout.split())
    assert advise()["findings"] == [] and "Record again" in advise()["lacks"]


@pytest.mark.parametrize("words, status, message", [
    ("--cache 12", 2, "from 1K to 1G"),
    ("--cache big", 2, "--cache"),
    ("--format csv", 2, "json"),
    ("--cache 1M --by object", 2, "leave out --cache"),
    ("--phase 99", 1, "phase"),
    ("other.data", 2, "one profile"),
])
def test_bad_requests_name_their_fault(words, status, message, recorded, mrcprof):
    assert message in mrcprof("advise", recorded("conflict"), *words.split(), status=status).stderr


@pytest.mark.parametrize("members, savings", [("far", [0.5]), ("near", [])])
def test_only_members_in_different_lines_are_to_be_reordered(mrcprof, program, advise, members,
                                                             savings):
    mrcprof("record", "--source", "full", "--", program("scattered_structs.c"), members)
    found = [each["saved_share"] for each in advise("--cache", "32K")["findings"]
             if each["kind"] == "line-use"]
    assert found == pytest.approx(savings, abs=0.1)


@pytest.mark.parametrize("name, cache, savings", [
    ("uneven_rows", "32K", {"loop-order": 8 / 9}),
    ("pixel_parts", "32K", {"loop-order": 61 / 64}),
    ("uneven_structs", "32K", {"irregular": 8 / 9}),
    ("small_product", "256K", {"blocking": 1}),
    ("pivot_rows", "256K", {"blocking": 1}),
    ("unrolled_product", "256K", {"blocking": 1}),
    ("stencil_by_columns", "32K", {"loop-order": 10 / 11}),
    ("gathered_transposition", "32K", {"blocking": 7 / 9}),
    ("neighbours", "32K", {"irregular": 1 / 2}),
    ("large_elements", "32K", {"irregular": 1 / 8}),
])
def test_loops_of_other_shapes(mrcprof, program, advise, name, cache, savings):
    if name.startswith("gathered") and "avx2" not in pathlib.Path("/proc/cpuinfo").read_text():
        pytest.skip("this processor has no gathers")
    mrcprof("record", "--source", "full", "--", program("loop_nests.c"), name)
    findings = advise("--cache", cache)["findings"]
    assert [each["function"] for each in findings] == [name]
    found = {each["kind"]: each["saved_share"] for each in findings}
    assert found == pytest.approx(savings, rel=0.25)


def test_arrays_that_lie_evenly_apart_are_not_called_rows(mrcprof, program, advise):
    mrcprof("record", "--source", "full", "--", program("loop_nests.c"), "separate_arrays")
    first = advise()["findings"][0]
    assert first["kind"] == "conflict" and "rows or arrays" in first["remedy"]


def test_a_few_first_uses_are_given_no_shares(mrcprof, program):
    mrcprof("record", "--source", "full", "--", program("loop_nests.c"), "no_misses")
    text = " ".join(mrcprof("advise").stdout.split())
    assert "hardly any access misses" in text and "%" not in text
