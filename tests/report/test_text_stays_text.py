"""Names, tags and labels that mean something to HTML, a terminal, SQL or a spreadsheet."""

import csv
import io
import json
import os
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import mirdask
from mirdask.report.formats import aligned, csv_lines
from tests.support.audio import write_wav
from tests.support.runs import cli, extract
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


def assert_is_the_report(page):
    assert page.tags.isdisjoint({"img", "script", "i", "u"})
    assert [pair for pair in page.attributes if pair[0] in ("src", "href")] == [("href", "data:,")]
    sections = "comparisons confusion classes projection suspects duplicates failures settings"
    assert [value for name, value in page.attributes if name == "id"] == sections.split()
    for text in (LABELS[0], LABELS[1], "電子 $x^$ \\x1b[31m", "<u>bad.mp3", "<script>0.wav = "):
        assert text in page.text


def test_the_report(hostile):
    assert_is_the_report(Page((hostile / "report.html").read_text()))


def test_the_report_in_a_browser(hostile, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("Chromium is not installed")
    quiet = "disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags = [f"--{flag}" for flag in (*quiet.split(), "disable-component-update", "headless")]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = [browser, *flags, "--dump-dom", (hostile / "report.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert "<title>mirdask report" in dom
    assert_is_the_report(Page(dom))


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
