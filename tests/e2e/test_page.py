"""The HTML report in a real browser."""
import json
import os
import subprocess

import pytest

import known
from known import FORMULA, ODD, TAG
from live_target import FULL, needs_agent

webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
Keys = webdriver.Keys


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = known.tool("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update",
                 "window-size=1280,1600", *["no-sandbox"] * (os.geteuid() == 0)):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    service = webdriver.chrome.service.Service(known.tool("chromedriver"))
    with webdriver.Chrome(service=service, options=options) as driver:
        yield driver


class Page:
    def __init__(self, browser):
        self.browser = browser

    def find(self, selector):
        return self.browser.find_element("css selector", selector)

    def press(self, label):
        self.browser.find_element("xpath", f"//button[text()='{label}']").click()

    def texts(self, selector):
        return self.browser.execute_script(
            "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector)

    def blame(self):
        return list(zip(self.texts("#blame .name"), self.texts("#blame .share b")))

    def frames(self):
        """The flame graph's frames, with their depths and shares of its width."""
        return {name: (depth, pytest.approx(width, abs=0.005))
                for name, depth, width in self.browser.execute_script("""
                    const width = node => node.getBoundingClientRect().width;
                    return [...document.querySelectorAll("#flame button")].map(frame => [
                        frame.textContent, frame.offsetTop / 20,
                        width(frame) / width(frame.parentNode)]);""")}

    def source(self):
        """By line: its own share, that of its calls, and its text."""
        columns = (self.texts(f"#source .{kind}") for kind in ("muted", "own", "called", "code"))
        return {int(number): rest for number, *rest in zip(*columns)}

    def cards(self):
        return self.browser.execute_script(
            "return [...document.querySelectorAll('section.card')]"
            ".filter(card => card.offsetParent).map(card => card.id.split('-')[0])")


@pytest.fixture
def open_page(browser, build, mrcprof, tmp_path):
    """Opens a known profile's report. Afterwards, the page must have been silent and offline."""
    url = (tmp_path / "report.html").as_uri()

    def open_report(*options, recorded=False, **settings):
        if not recorded:
            known.write(build, tmp_path / "mrcprof.data", **settings)
        mrcprof("report", "-o", "report.html", *options)
        browser.get(url)
        return Page(browser)
    yield open_report
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = {event["params"]["request"]["url"] for event in events
                if event["method"] == "Network.requestWillBeSent"
                and event["params"]["documentURL"] == url}
    assert requests - {"data:,"} == {url}
    assert not any(word in Page(browser).find("body").text for word in ("NaN", "undefined"))


def test_the_table_follows_phase_and_slider_by_keyboard(open_page):
    page = open_page("--blame-at", "1M")
    assert page.texts("#figures .value")[:2] == ["4.80%", "12 M"]
    assert page.blame() == [("probe_table", "66.7%"), (TAG, "33.3%")]

    page.find("#phase").send_keys(Keys.DOWN, Keys.DOWN)
    assert page.find("#blame-title").text == "What misses in 1 MiB during phase 2"
    assert page.blame() == [("probe_table", "100%")]

    page.find("#size").send_keys(Keys.HOME, *[Keys.RIGHT] * 8)
    assert page.find("#size-label").text == "4 KiB"
    assert page.blame() == [("probe_table", "80.0%"), (FORMULA, "20.0%")]
    assert page.texts("#figures .value")[:2] == ["20.0%", "10 M"]

    page.find("#phase-3").send_keys(Keys.ENTER)
    assert page.blame() == [("scan_rows", "66.7%"), (TAG, "22.2%"), (ODD, "11.1%")]
    assert page.browser.switch_to.active_element == page.find("#phase-3")


def test_between_powers_of_two_the_page_agrees_with_the_json(open_page, mrcprof):
    page = open_page("--blame-at", "248K")
    done = mrcprof("report", "--format", "json", "--blame-at", "248K")
    rows = json.loads(done.stdout)["functions"]
    assert page.blame() == [(row["name"], f"{row['share']:.1%}") for row in rows]


def test_the_heat_map_shows_and_chooses_phases(open_page):
    page = open_page("--blame-at", "1M")
    brightness = page.browser.execute_script("""
        const canvas = document.querySelector("#timeline canvas");
        const row = canvas.getContext("2d").getImageData(0, canvas.height - 1, canvas.width, 1);
        return [1, 3, 5].map(sixth => row.data[4 * canvas.width * sixth / 6 + 1]);""")
    assert brightness[0] == brightness[2] > brightness[1]
    page.find("#timeline").click()
    assert page.blame() == [("probe_table", "100%")]
    page.find("#timeline").click()
    assert len(page.blame()) == 2


def test_names_stay_text_in_every_table(open_page):
    page = open_page("--blame-at", "4K", warning=1)
    assert page.find("#title").text == f"/bin/known --password=secret {TAG} @DATA@"
    assert f"Beware of {TAG}" in page.find(".notice.warning").text
    for button, name in ("Lines", f"{FORMULA}:40"), ("Data", TAG), ("Functions", TAG):
        page.press(button)
        assert name in page.texts("#blame .name")
    page.press("Use and reuse")
    assert f"load -> {TAG}" in page.texts("#blame .place")
    assert len(page.texts("script")) == 2
    assert not page.texts("td.name *, #flame button *, h1 *, #facts dd *")
    page.find("#blame-filter").send_keys("PROBE")
    assert page.blame() == [("main.c:20 -> probe.c:40", "28.6%")]


def test_the_flame_graph_follows_the_slider_and_zooms(open_page):
    page = open_page("--blame-at", "4K")
    assert page.frames() == {
        "All misses": (0, 1), "main": (1, 1), "load": (2, 18 / 28), "join": (2, 10 / 28),
        **{name: (3, misses / 28e6) for name, misses in known.MISSES.items()}}
    page.find("#flame-filter").send_keys("JOIN")
    assert page.texts("#flame .match") == ["join"] and "35.7%" in page.find("#flame-note").text
    page.find("#flame .match").send_keys(Keys.ENTER)
    assert page.browser.switch_to.active_element.text == "join"
    assert page.frames() == {"All misses": (0, 1), "main": (1, 1), "join": (2, 1),
                             "probe_table": (3, 0.8), FORMULA: (3, 0.2)}
    page.press("All misses")
    page.find("#size").send_keys(Keys.HOME, *[Keys.RIGHT] * 40)
    assert page.find("#size-label").text == "1 MiB"
    assert page.frames() == {"All misses": (0, 1), "main": (1, 1), "load": (2, 1 / 3),
                             "join": (2, 2 / 3), TAG: (3, 1 / 3), "probe_table": (3, 2 / 3)}


def test_a_long_frame_shows_its_method_and_not_its_template(open_page):
    label = open_page().browser.execute_script
    table = "std::_Hashtable<int, std::pair<int const, int>, std::allocator<int> >::"
    assert label("return frameLabel(arguments[0])", table + "find") == "std::_Hashtable<…>::find"
    for name in "advance<Particle>", table + "operator<":
        assert label("return frameLabel(arguments[0])", name) == name


@pytest.mark.parametrize("threads, name", [(1, "thread 101"), (2, "process 101")])
def test_choosing_a_thread_or_process(open_page, threads, name):
    page = open_page("--blame-at", "1M", threads=threads)
    assert len(page.texts("#task option")) == 3 and not page.texts("#task option *")
    page.find("#task").send_keys(Keys.DOWN)
    assert page.find("#blame-title").text == f"What misses in 1 MiB, for {name}"
    assert page.texts("#figures .value")[:2] == ["16.0%", "8 M"]
    assert page.blame() == [("probe_table", "100%")] and "load" not in page.frames()
    page.find("#task").send_keys(Keys.DOWN)
    assert page.blame() == [(TAG, "100%")]
    page.find("#phase-2").click()
    assert page.find("#task").get_property("selectedIndex") == 0
    assert not open_page().find("#task").is_displayed()


SWEEPS = """\
static volatile char small[1 << 16], large[1 << 20];
__attribute__((noinline)) static void sweep(void)
{
\tfor (int at = 0; at < 48 << 16; at += 64)
\t\tsmall[at % sizeof small]++; /* </script><b> \x1b */\r
\tfor (int at = 0; at < 1 << 20; at += 64)
\t\tlarge[at]++;
}
int main(void)
{
\tfor (int turn = 0; turn < 200; turn++)
\t\tsweep();
}
""" + "\n" * 30 + "/* far from any miss */\n"


@needs_agent
def test_source_shows_each_line_at_the_slider_size(open_page, mrcprof, tmp_path):
    (tmp_path / "sweeps.c").write_text(SWEEPS)
    subprocess.run(["gcc", "-O2", "-g", "sweeps.c"], cwd=tmp_path, check=True)
    mrcprof("record", *FULL, "--", "./a.out")
    page = open_page("--blame-at", "16K", recorded=True)
    rows = json.loads(mrcprof("report", "--format", "json", "--by", "line", "--blame-at",
                              "16K").stdout)["lines"]
    shares = {row["name"]: row["share"] for row in rows}
    lines = page.source()
    assert shares["sweeps.c:5"] == pytest.approx(0.75, abs=0.1)
    assert lines[5] == [f"{shares['sweeps.c:5']:.1%}", "",
                        rf"        small[at % sizeof small]++; /* {TAG} \x1b */"]
    assert lines[7][0] == f"{shares['sweeps.c:7']:.1%}" and float(lines[12][1][:-1]) > 50
    assert not page.texts("#source .code *") and not page.find("#source-doubt").is_displayed()
    assert "far from any miss" not in (tmp_path / "report.html").read_text()

    page.find("#size").send_keys(*[Keys.RIGHT] * 16)
    assert float(page.source()[7][0][:-1]) > 90
    page.press("Lines")
    page.press("sweeps.c:7")
    assert page.texts("#source .chosen .code") == ["        large[at]++;"]

    assert "source" not in open_page("--no-source", recorded=True).cards()
    assert "large[at]" not in (tmp_path / "report.html").read_text()


@needs_agent
def test_findings_and_fields(open_page, mrcprof, root, tmp_path):
    examples, source = root / "examples/advice", tmp_path / "line\x1buse.c"
    source.write_text((examples / "line-use.c").read_text())
    subprocess.run(["gcc", "-O2", "-g", "-I", examples, source], cwd=tmp_path, check=True)
    mrcprof("record", *FULL, "--", "./a.out", "faulty", 0.03)
    first = json.loads(mrcprof("advise", "--format", "json").stdout)["findings"][0]
    assert "Of the 64 bytes of account, it uses balance." in first["evidence"]
    page = open_page("--blame-at", "4K", recorded=True)
    assert [page.texts(f"#findings .{part}")[0] for part in ("kind", "evidence", "remedy")] == [
        first["kind"], first["evidence"], first["remedy"]]
    assert page.texts("#findings .place")[0].startswith("Data: allocated in ")
    assert r"(line\x1buse.c:" in page.texts("#findings .name")[0]
    page.find("#findings .saving button").click()
    assert page.find("#size-label").text == page.find("#findings .saving button").text != "4 KiB"
    page.find("#findings .name button").click()
    assert page.texts("#source .chosen .code") == ["        sum += accounts[at].balance;"]
    page.press("Fields")
    assert page.blame()[0][0] == "account.balance"
    assert not {"findings"} & set(open_page().cards())


def test_lines_without_their_text_say_why(open_page):
    page = open_page("--blame-at", "1M")
    assert page.texts("#source-file option")[:2] == ["probe.c (66.7%)", "script><b>.c (33.3%)"]
    assert page.source() == {40: ["66.7%", "", ""]}
    assert "--source-dir" in page.find("#source-doubt").text
    page.find("#source-file").send_keys("main")
    assert page.source() == {5: ["", "33.3%", ""], 6: ["", "66.7%", ""], 20: ["", "100%", ""]}


def test_a_narrow_window_needs_no_sideways_scrolling(open_page, browser):
    size = browser.get_window_size()
    browser.set_window_size(400, 800)
    open_page(threads=2)
    overflow = browser.execute_script("return document.documentElement.scrollWidth - innerWidth")
    browser.set_window_size(size["width"], size["height"])
    assert overflow <= 0


def test_both_themes_and_scales(open_page):
    page = open_page(reach=100000)
    assert "Extrapolated" in page.find("#curve-legend").text
    light = page.find("body").value_of_css_property("background-color")
    page.press("Dark theme")
    assert page.find("body").value_of_css_property("background-color") != light
    page.press("Log")
    assert {"≤1%", "10%", "100%"} <= set(page.texts("#curve text"))


def test_a_curve_alone_is_a_whole_page(open_page):
    page = open_page("--blame-at", "1K", bare=1, line=1, phases=1, phase_s=0, band=0)
    assert page.cards() == ["curve"]
    assert page.find("#size-label").text == "1 Ki keys"
    assert page.texts("#figures .value")[0] == "8.00%"
    assert not page.find("#phase").is_displayed()


def test_one_phase_and_many(open_page):
    page = open_page("--phase", "2", "--blame-at", "1M")
    assert "phase 2 of 3" in page.find("#subtitle").text
    assert page.blame() == [("probe_table", "100%")]
    page = open_page(phases=70)
    assert "64 longest of 70" in page.find("#phases-note").text


def test_an_empty_run_says_why(open_page):
    page = open_page(phases=0)
    assert page.cards() == [] and "too short" in page.find(".notice.warning").text


def test_a_comparison_is_a_page_whose_names_stay_text(browser, build, mrcprof, tmp_path):
    known.write(build, tmp_path / "a.data", phases=1, warning=1)
    known.write(build, tmp_path / "b.data", phases=2)
    options = ["a.data", "b.data", "--sizes", "4K,1G", "--blame-at", "4K"]
    mrcprof("diff", *options, "-o", "d.html")
    expected = json.loads(mrcprof("diff", *options, "--format", "json").stdout)
    browser.get((tmp_path / "d.html").as_uri())
    page = Page(browser)
    assert [size["verdict"] for size in expected["sizes"]] == ["worse", "same"]
    assert page.texts("#sizes .verdict") == ["worse\n", "no clear change\n"]
    assert page.texts("#moved .name") == ["probe_table", "scan_rows", FORMULA, TAG, ODD]
    assert f"Beware of {TAG}" in page.find(".notice.warning").text
    assert page.find(".picture svg").size["width"] > 400
    assert not page.texts("script, td *, h1 *") and browser.get_log("browser") == []
