"""mrcprof import, against an LRU cache simulated here."""
import collections
import csv
import gzip
import io
import json
import os
import pty
import random
import shutil
import struct
import subprocess
import time

import pytest

SIZES = [1, 3, 10, 37, 100]
RANDOM = random.Random(1)
KEYS = [int(RANDOM.random() ** 2 * 150) for _ in range(600)]
ADDRESSES = [0x7FFE1000 + key * 64 + RANDOM.randrange(64) for key in KEYS]


def simulate(keys, size):
    cache, misses = collections.OrderedDict(), 0
    for key in keys:
        misses += cache.pop(key, None) is None
        cache[key] = True
        if len(cache) > size:
            cache.popitem(last=False)
    return misses


EXPECTED = [simulate(KEYS, size) for size in SIZES]


def lines(form, values=KEYS):
    return "".join(form.format(value, i=i) + "\n" for i, value in enumerate(values))


def zstd(data):
    return subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout


def raw(values):
    return struct.pack(f"<{len(values)}Q", *values)


@pytest.fixture
def imported(mrcprof, tmp_path):
    """Imports some text or bytes, with any status."""
    def run(data, *options, status=0):
        (tmp_path / "trace").write_bytes(data.encode() if isinstance(data, str) else data)
        return mrcprof("import", "trace", *options, status=status)
    return run


def misses_of(done):
    return [point["misses"] for point in json.loads(done.stdout)["curve"]]


def at_sizes(unit=1):
    return "--format", "json", "--sizes", ",".join(str(size * unit) for size in SIZES)


DECIMAL, HEX = lines("{}"), lines("{:#x}", ADDRESSES)
TABLE = "time,op,key,size\n" + lines("{i},get,{},10")
ORACLE = b"".join(struct.pack("<IQIq", i, key, 10, -1) for i, key in enumerate(KEYS))
KEY_TRACES = {
    "decimal": DECIMAL,
    "negative": lines("-1{}"),
    "strings": lines("/img/é{}.png"),
    "strings with a header": "My cache log\nkey\n" + lines("user:{}"),
    "strings that look like comments": "# a note\n" + "".join(
        f"#{key}\n" if key % 2 != KEYS[0] % 2 else f"k{key}\n" for key in KEYS),
    "byte-order mark": "\ufeff" + DECIMAL,
    "UTF-16": DECIMAL.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": TABLE.encode("utf-16-be"),
    "CR": DECIMAL.replace("\n", "\r"),
    "no final newline": DECIMAL.rstrip(),
    "padding and comments": "# made today\n\n" + lines("  {} \t# note\n\n// more"),
    "long preamble": "# note\n" * 40000 + DECIMAL,
    "table": TABLE,
    "semicolons": "sep=;\n" + TABLE.replace(",", ";").replace("get;", "0,5;"),
    "tabs": TABLE.replace(",", "\t").upper(),
    "spaces": TABLE.replace(",", "   "),
    "quotes": '"time","a, b","key"\n' + lines('"{i}","x,""y""","{}"'),
    "title": "Requests, Monday\nExported,,,\n\n" + TABLE + ",,,\n",
    "header in a comment": "# " + TABLE,
    "spreadsheet error": TABLE.replace("\n0,", "\n#N/A,"),
    "value named like a column": "op,key\n" + lines("page,{}"),
    "oracleGeneral": ORACLE,
    "gzip in two members": gzip.compress(ORACLE[:1001]) + gzip.compress(ORACLE[1001:]),
    "gzip of UTF-16": gzip.compress(TABLE.encode("utf-16")),
}
ADDRESS_TRACES = {
    "raw": raw(ADDRESSES),
    "raw, high": raw([address + 0x7F00_0000_0000 for address in ADDRESSES]),
    "hex": HEX,
    "upper case": HEX.upper(),
    "no 0x": HEX.replace("0x", ""),
    "some 0x": HEX.replace("0x", "", 300),
    "decimal with a header": "Address\n" + lines("{}", ADDRESSES),
    "the only column in hex": lines("{i},R,{:#x}", ADDRESSES),
    "din": lines("2 400000\n1 {:x} 4", ADDRESSES),
    "extended din": lines("i 0x400000 4\nr {:#x} 8", ADDRESSES),
    "lackey": "==7== Lackey\n==7== \n" + lines("I  0400,3\n M {:08x},8", ADDRESSES) + "==7== \n",
}


@pytest.mark.parametrize("name", [*KEY_TRACES, *ADDRESS_TRACES])
def test_every_form_gives_the_exact_misses(imported, name):
    data, unit = (KEY_TRACES[name], 1) if name in KEY_TRACES else (ADDRESS_TRACES[name], 64)
    assert misses_of(imported(data, *at_sizes(unit))) == EXPECTED


def test_zstd_streams_from_standard_input(mrcprof):
    keys = KEYS * 300
    data = zstd(lines("{}", keys).replace("\n", "\r\n").encode())
    done = mrcprof("import", "-", *at_sizes(), input=data, text=False)
    assert misses_of(done) == [simulate(keys, size) for size in SIZES]


@pytest.mark.parametrize("data, options, unit", [
    (lines("{i},{},5"), ["--column", "2"], 1),
    ("a,User Name\n" + lines("x,u{}"), ["--column", "user name"], 1),
    (lines("GET /a b{}"), ["--type", "text"], 1),
    (lines("{}", ADDRESSES), ["--addresses"], 64),
    (lines("{}", [key * 4096 + 9 for key in KEYS]), ["--line", "4K"], 4096),
    (lines("{}00"), ["--values", "hex"], 64),
    (raw(KEYS), ["--keys"], 1),
    (lines("2 {:x}\n0 1", ADDRESSES), ["--accesses", "instructions"], 64),
    (lines("{}", [5, 6, *KEYS]) + "oops\n", ["--skip", "2", "--limit", "600"], 1),
    (TABLE, ["--bytes"], 10),
    (ORACLE, ["--bytes"], 10),
    (lines("{},10"), ["--column", "1", "--size-column", "2"], 10),
], ids=lambda value: " ".join(value) if isinstance(value, list) else "")
def test_options_choose_the_reading(imported, data, options, unit):
    assert misses_of(imported(data, *options, *at_sizes(unit))) == EXPECTED


@pytest.mark.parametrize("data, words", [
    ("", "empty"),
    ("\ufeff\r\n# nothing\r\n", "empty"),
    ("time,key\n", "empty"),
    (gzip.compress(b""), "empty"),
    (raw(ADDRESSES)[:-3], "truncated: record 600"),
    (ORACLE[:-8], "truncated: record 600"),
    (gzip.compress(DECIMAL.encode())[:-9], "truncated"),
    (DECIMAL.encode("utf-16")[:-1], "truncated"),
    (TABLE[:-9], "line 601, the last, may be truncated"),
    (gzip.compress(DECIMAL.encode())[:-8] + bytes(8), "damaged"),
    ("1\n2\nthree\n4\n", "line 3"),
    ("1x\n2\n3\n", "line 1"),
    ("1\r\n\r\n2\r\n99999999999999999999\r\n", "line 4"),
    (DECIMAL + "7f3a\n", "--values hex"),
    (DECIMAL + "1\0\n", "line 601"),
    (TABLE + "1,get,,10\n", "line 602"),
    (TABLE + "1,get,put,3,10\n", "line 602"),
    (ADDRESS_TRACES["lackey"] + "hello\n", "--log-file"),
    ("==7== Lackey\n==7== Exit code: 0\n", "--trace-mem=yes"),
    (ADDRESS_TRACES["din"] + "9 10\n", "line 1201"),
    ("2 4a\n2 4b\n", "--accesses all"),
    ("when,who\n1,2\n", "--column with one of 1 (when), 2 (who)"),
    (DECIMAL + "7" * 70000, "line 601 is longer"),
    (b"\xfd7zXZ\0" + bytes(10), "xz data is damaged"),
    (b"SQLite format 3\0" + bytes(16), "mrcprof report"),
], ids=lambda value: value if isinstance(value, str) and value.isprintable() else "")
def test_bad_input_is_named_and_loses_nothing(imported, tmp_path, data, words):
    (tmp_path / "mrcprof.data").write_text("earlier")
    done = imported(data, status=1)
    assert words in done.stderr and not done.stdout
    assert (tmp_path / "mrcprof.data").read_text() == "earlier"
    assert sorted(os.listdir(tmp_path)) == ["mrcprof.data", "trace"]


def test_truncated_zstd_is_named(imported):
    assert "truncated" in imported(zstd(DECIMAL.encode())[:-5], status=1).stderr


def test_a_guess_names_the_other_choice(imported):
    assert "--values hex" in imported(DECIMAL).stderr
    assert "--keys" in imported(HEX).stderr


def test_skipped_lines_are_counted_in_the_profile(imported, mrcprof):
    done = imported(DECIMAL + "oops\n1 2\n", "--skip-bad-lines", *at_sizes())
    assert misses_of(done) == EXPECTED and "2 malformed lines, from line 601" in done.stderr
    assert "malformed" in mrcprof("report").stdout


def test_the_trace_is_never_overwritten(imported, tmp_path):
    assert "trace itself" in imported(DECIMAL, "-o", "./trace", status=1).stderr
    assert (tmp_path / "trace").read_text() == DECIMAL


@pytest.mark.parametrize("options", [
    "--line 48", "--keys --line 64", "--sample-rate 2", "--relative-error 1", "--limit 1.5",
    "--relative-error 1% --sample-rate 1%", "--print data -o x", "--sizes 32", "--sample-keys 3"])
def test_bad_options_are_usage_errors(imported, options):
    assert imported(HEX, *options.split(), status=2).stderr


def test_report_is_exact_at_the_sizes_given_to_import(imported, mrcprof):
    keys = [RANDOM.randrange(3000) for _ in range(20000)]
    imported(lines("{}", keys), "--sizes", "1001,2503")
    done = mrcprof("report", "--model", "distance", "--sizes", "1001,2503", "--format", "csv")
    ratios = [float(row["miss_ratio"]) for row in csv.DictReader(io.StringIO(done.stdout))]
    assert [round(ratio * len(keys), 4) for ratio in ratios] == [simulate(keys, 1001),
                                                                 simulate(keys, 2503)]


@pytest.mark.parametrize("option, method", [
    ("--relative-error=20%", "approximate"), ("--absolute-error=9", "approximate"),
    ("--sample-rate=0.5", "sampled"), ("--sample-keys=64", "sampled")])
def test_inexact_curves_say_so_and_bound_the_truth(imported, option, method):
    result = json.loads(imported(DECIMAL, option, *at_sizes()).stdout)
    assert result["method"] == method
    assert any(point["low"] < point["high"] for point in result["curve"])
    for point, misses in zip(result["curve"], EXPECTED):
        assert point["low"] - 1e-9 <= misses / len(KEYS) <= point["high"] + 1e-9


def test_the_theorys_tables(imported, tmp_path):
    def table(name, *columns):
        done = imported("a\nb\nc\nc\nb\na\n", "--print", name, "--format", "json")
        return [[row[column] for row in json.loads(done.stdout)[name]] for column in columns]
    assert table("sequences", "datum", "interval", "distance") == [
        [1, 2, 3, 3, 2, 1], [None] * 3 + [1, 3, 5], [None] * 3 + [1, 2, 3]]
    assert table("data", "accesses", "intervals", "distances") == [
        [2, 2, 2], [[5], [3], [1]], [[3], [2], [1]]]
    assert table("timescales", "footprint")[0] == pytest.approx([1, 1.8, 2.5, 8 / 3, 3, 3])
    assert table("caches", "miss_ratio")[0] == pytest.approx([5 / 6, 4 / 6, 3 / 6])
    assert os.listdir(tmp_path) == ["trace"]


def test_a_terminal_gets_a_progress_line(build, tmp_path):
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    with subprocess.Popen([build / "mrcprof", "import", "-"], cwd=tmp_path, stdin=subprocess.PIPE,
                          stdout=subprocess.DEVNULL, stderr=terminal,
                          env={**os.environ, "TERM": "xterm"}) as child:
        shown = b""
        for _ in range(1000):
            child.stdin.write(raw(ADDRESSES) * 30)
            time.sleep(0.05)
            try:
                shown += os.read(screen, 4096)
            except BlockingIOError:
                continue
            if b"accesses" in shown:
                break
    os.close(screen)
    os.close(terminal)
    assert child.returncode == 0 and shown.startswith(b"\r") and b"accesses" in shown


@pytest.mark.parametrize("ending", ["txt", "csv", "oracleGeneral.bin"])
def test_the_cloudphysics_trace(mrcprof, shared, ending):
    done = mrcprof("import", shared / "data" / "traces" / f"cloudPhysicsIO.{ending}",
                   "--format", "json", "--sizes", "100,1000,5000,10000,20000,40000")
    assert misses_of(done) == [100215, 94823, 91527, 79438, 72053, 48994]


def test_perf_data_is_recognized(mrcprof, shared):
    done = mrcprof("import", shared / "data" / "perf" / "pebs-skylake-ldlat.data", "--format=json")
    assert json.loads(done.stdout)["source"] == "perf.data"


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is not installed")
def test_a_lackey_trace_matches_the_reference_simulator(mrcprof, shared, tmp_path):
    subprocess.run(["valgrind", "--tool=lackey", "--trace-mem=yes", "--log-file=log", "ls", "-l"],
                   cwd=tmp_path, check=True, capture_output=True)
    subprocess.run(["gcc", "-O2", shared / "oracle" / "lru.c", "-o", tmp_path / "lru"], check=True)
    with open(tmp_path / "log") as log:
        addresses = [int(line[3:].split(",")[0], 16) for line in log if line[0] == " "]
    truth = subprocess.run([tmp_path / "lru"], input=raw(addresses), capture_output=True).stdout
    assert misses_of(mrcprof("import", "log", "--format", "json")) == [
        int(row["misses"]) for row in csv.DictReader(io.StringIO(truth.decode()))]


def test_a_saved_trace_gives_the_recorded_curve(mrcprof):
    mrcprof("record", "--source", "full", "--distances", "--save-trace", "saved", "--", "true")
    mrcprof("import", "saved", "-o", "imported.data")
    recorded, again = (
        [point["miss_ratio"] for point in json.loads(mrcprof(
            "report", name, "--model", "distance", "--format", "json").stdout)["curve"]]
        for name in ("mrcprof.data", "imported.data"))
    assert again == pytest.approx(recorded, rel=1e-5)
