"""Names, tags and labels that mean something to HTML, a terminal, SQL or a spreadsheet."""

import csv
import io
import json
import os
import shutil
from html.parser import HTMLParser

import pytest
from selenium import webdriver

import mirdask
from mirdask.report.formats import aligned, csv_lines
from mirdask.store.format.train_outputs import is_report_clip
from tests.support.audio import write_wav
from tests.support.runs import cli, extract, wait_for
from tests.support.signals import song

pytestmark = pytest.mark.xdist_group("hostile")

LABELS = ['<img src=x onerror="document.title=1">', "=1+1 [bold]'; --", "電子 $x^$ \x1b[31m"]


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    base = tmp_path_factory.mktemp("hostile")
    music, out = base / "<b>music", base / "it's [out]*"
    for seed in range(12):
        name = f"{LABELS[seed % 3]}/<script>{seed}.wav"
        write_wav(music / name, song(1, seed=seed % 11), artist=f"@<i>{seed}")
    (music / LABELS[0] / "<u>bad.mp3").write_text("<html>")
    extract(music, out)
    mirdask.train(out, folds=2, model="lda,nn")
    return out


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def assert_is_the_report(html):
    page = Page(html)
    assert page.tags.isdisjoint({"img", "i", "u"}) and html.count("<script>") == 1
    loaded = {value for name, value in page.attributes if name in ("src", "href", "data-clip")}
    assert all(map(is_report_clip, loaded - {"data:,"})) and len(loaded) == 13
    sections = "comparisons confusion classes coverage projection suspects duplicates failures"
    assert [value for name, value in page.attributes if name == "id"][:-1] == sections.split()
    for text in (LABELS[0], LABELS[1], "電子 $x^$ \\x1b[31m", "<u>bad.mp3", "<script>0.wav = "):
        assert text in page.text


def test_the_report(hostile):
    assert_is_the_report((hostile / "report.html").read_text())


@pytest.fixture
def browser(tmp_path):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (program and shutil.which("chromedriver")):
        pytest.skip("Chromium and its driver are not installed")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    quiet = "disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags = [*quiet.split(), "disable-component-update", "headless", "mute-audio"]
    flags += ["host-resolver-rules=MAP * ~NOTFOUND", f"user-data-dir={tmp_path / 'profile'}"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


@pytest.mark.slow
def test_a_moved_report_plays_in_a_browser(hostile, browser, tmp_path):
    shutil.copytree(hostile / "report-clips", tmp_path / "moved/report-clips")
    shutil.copy(hostile / "report.html", tmp_path / "moved")
    browser.get((tmp_path / "moved/report.html").as_uri())
    assert browser.title.startswith("mirdask report")
    assert_is_the_report(browser.page_source)
    point = browser.find_elements("css selector", ".map > svg path")[-1]
    point.click()
    assert "/<script>" in browser.find_element("css selector", ".playing bdi").text
    listed = browser.find_element("css selector", "#duplicates audio")
    browser.execute_script("arguments[0].preload = 'auto'; arguments[0].load()", listed)
    played = browser.find_element("css selector", ".playing audio")
    wait_for(lambda: played.get_property("currentTime") and listed.get_property("duration"))
    assert listed.get_property("duration") == pytest.approx(1, abs=0.2)
    assert browser.get_log("browser") == []


@pytest.mark.slow
def test_terminals_sql_and_spreadsheets(hostile):
    sql = "select distinct label from features order by 1"
    for arguments in (
        ["status", hostile],
        ["query", hostile, sql],
        ["train", hostile, "--model", "lda,nn", "--folds", "2"],
    ):
        done = cli(*arguments)
        assert LABELS[1] in done.stdout and "\x1b" not in done.stdout + done.stderr
    as_json = json.loads(cli("query", hostile, sql, "--format", "json").stdout)
    assert [row["label"] for row in as_json] == LABELS
    assert f"\n'{LABELS[1]}\n" in cli("query", hostile, sql, "--format", "csv").stdout


def test_only_text_is_defused_in_csv():
    row = ["=A1", " +1", "-x", "@a", "\tb", "a=b", 'two\n"lines"', -1.5, None]
    lines = "\n".join(csv_lines(["=name"], [row]))
    header, cells = csv.reader(io.StringIO(lines))
    assert header == ["'=name"]
    assert cells == ["'=A1", "' +1", "'-x", "'@a", "'\\tb", "a=b", 'two\n"lines"', "-1.5", ""]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(delimiter):
    values = ["x;=1+1", 'x;"=1+1', "x; @a;-b", "x\n=1+1", "x\t=1", ["x;=1+1"], {"k;+1": 1}, b";=1"]
    text = "\n".join(csv_lines(["n", "h;=1"], [[1, value] for value in values]))
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert len(cells) > len(values)
    assert [cell for cell in cells if cell.strip(' "').startswith(tuple("=+-@"))] == []


def test_wide_letters_keep_columns_aligned():
    assert list(aligned(["a", "n"], [["電子", 1], ["x", 10]])) == [
        "a      n",
        "電子   1",
        "x     10",
    ]


@pytest.mark.slow
def test_a_plot_shows_its_three_views_under_any_name(tmp_path):
    track = write_wav(tmp_path / "A$AP $\\frac{$ 曲.wav", song(20))
    done = cli("plot", track, tmp_path / "a.svg", "--seconds", "5")
    picture = (tmp_path / "a.svg").read_text()
    for text in (
        "A$AP $\\frac{$",
        "Octave modulation",
        "Cepstral modulation",
        "Self-sim",
        "lexrank",
    ):
        assert text in picture
    assert done.stderr == f"Wrote {tmp_path / 'a.svg'}.\n"
    short = write_wav(tmp_path / "short.wav", song(7))
    assert "needs 8.21 s" in cli("plot", short, tmp_path / "b.png", status=1).stderr
