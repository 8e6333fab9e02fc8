"""`report --by field`, on a program whose misses are known."""
import contextlib
import sqlite3
import subprocess

import pytest

import known
from live_target import FULL, needs_agent

pytest_plugins = ["harm_fixtures"]
pytestmark = needs_agent
BY_FIELD = ("--by", "field", "--blame-at", "64K")


@pytest.fixture(scope="module")
def compile_records(root, tmp_path_factory):
    sources = root / "tests/programs/fields"
    plain = tmp_path_factory.mktemp("plain") / "add_up.o"
    subprocess.run(["gcc", "-O2", "-fno-ipa-icf", "-c", sources / "add_up.c", "-o", plain],
                   check=True)

    def compile_to(path, compiler="gcc", *flags):
        subprocess.run([known.tool(compiler), "-O2", "-g", "-fno-tree-vectorize", *flags,
                        sources / "records.c", plain, "-o", path], check=True)
        return path
    return compile_to


@pytest.mark.parametrize("compiler, source, turns", [
    ("gcc", FULL, 300), ("clang", ("--source", "continuous"), 600),
    ("gcc", ("--source", "burst", "--overhead", "100"), 3000)])
def test_members_by_code_by_global_and_by_loan(mrcprof, report, compile_records, tmp_path, compiler,
                                               source, turns):
    mrcprof("record", *source, "--", compile_records(tmp_path / "records", compiler), turns)
    document = report(*BY_FIELD)
    shares = {row["name"]: row["share"] for row in document["fields"]}
    assert sum(shares.values()) == pytest.approx(1)
    shares["account.balance"] = shares.get("account.balance", 0) + shares.pop("account.limit", 0)
    assert {name: share for name, share in shares.items() if share > 0.04} == pytest.approx(
        dict.fromkeys(["account.balance", "account.audits", "account.dates.closed", "tally.misses",
                       "(not in a struct)", "(no debug information)"], 1 / 6), abs=0.1)
    assert document["untyped"]["no-debug-info"] == pytest.approx(shares["(no debug information)"])

    account = document["structs"][0]
    members = {member["name"]: member for member in account["members"]}
    assert (account["name"], account["bytes"], account["hot_bytes"]) == ("account", 192, 32)
    assert [(name, member["offset"], member["hot"]) for name, member in members.items()] == [
        ("balance", 0, True), ("limit", 8, True), ("owner[]", 16, False),
        ("dates.opened", 112, False), ("dates.closed", 120, True), ("audits", 128, True),
        ("spare[]", 136, False)]
    groups = [members[name]["group"] for name in ("balance", "limit", "dates.closed", "audits")]
    assert groups[0] == groups[1] and len(set(groups)) == 3

    text = mrcprof("report", *BY_FIELD).stdout
    assert "32 of its 192 bytes are hot" in text and "Used together: balance, limit\n" in text
    table = mrcprof("report", *BY_FIELD, "--format", "csv").stdout
    assert '"tally.misses","4 bytes at 4 of 64"' in table


def test_without_excerpts_the_lines_that_miss_are_looked_up(mrcprof, report, compile_records,
                                                            tmp_path):
    mrcprof("record", *FULL, "--", compile_records(tmp_path / "records"), 200)
    with contextlib.closing(sqlite3.connect(tmp_path / "mrcprof.data")) as database, database:
        assert database.execute("DELETE FROM excerpts").rowcount
    shares = {row["name"]: row["share"] for row in report(*BY_FIELD)["fields"]}
    assert {name: share for name, share in shares.items() if share > 0.02} == pytest.approx({
        "account.balance": 1 / 12, "account.limit": 1 / 12, "account.audits": 1 / 6,
        "(not in a struct)": 1 / 6, "(not examined)": 1 / 2}, abs=0.08)


@pytest.mark.parametrize("build_id", ["sha1", "none"])
def test_another_build_of_the_program_gives_no_types(mrcprof, report, compile_records, tmp_path,
                                                     build_id):
    path = compile_records(tmp_path / "records", "gcc", f"-Wl,--build-id={build_id}")
    mrcprof("record", *FULL, "--", path, 50)
    assert report(*BY_FIELD)["structs"]
    compile_records(path, "gcc", "-O1", f"-Wl,--build-id={build_id}")
    document = report(*BY_FIELD)
    assert document["untyped"]["other-file"] > 0.9
    assert "account" not in [record["name"] for record in document["structs"]]
    path.unlink()
    assert "(program changed)" in mrcprof("report", *BY_FIELD).stdout


def test_profiles_without_fields_say_so(mrcprof, build, tmp_path):
    known.write(build, tmp_path / "mrcprof.data")
    assert "record again" in mrcprof("report", "--by", "field", status=1).stderr
    mrcprof("record", *FULL, "--accesses", "instructions", "--", "true")
    assert "instruction fetches" in mrcprof("report", "--by", "field", status=1).stderr


def test_structs_of_one_name_keep_their_own_members(mrcprof, report, tmp_path):
    for name in "left", "right":
        (tmp_path / f"{name}.c").write_text(
            f"static volatile struct node {{ long {name}, rest[7]; }} {name}[1 << 14];\n"
            f"void walk_{name}(void) {{ for (int at = 0; at < 1 << 14; at++) {name}[at].{name}; }}")
    (tmp_path / "main.c").write_text(
        "void walk_left(void), walk_right(void);\n"
        "int main(void) { for (int turn = 0; turn < 300; turn++) walk_left(), walk_right(); }")
    subprocess.run(["gcc", "-O2", "-g", "left.c", "right.c", "main.c"], cwd=tmp_path, check=True)
    mrcprof("record", *FULL, "--", "./a.out")
    shares = {row["name"]: row["share"] for row in report(*BY_FIELD)["fields"][:2]}
    assert shares == pytest.approx({"node.left": 0.5, "node.right": 0.5}, abs=0.1)
