"""Manifests in every encoding and format give the same tracks, and ambiguous ones are refused."""

import csv
import io
import json
import unicodedata
from contextlib import closing
from itertools import permutations

import openpyxl
import pandas as pd
import pytest

from mirdask import MirdaskError, UsageError
from mirdask.corpus.listing import list_source
from mirdask.corpus.options import SourceOptions
from tests.support.runs import Notes, cli, extract, stored

HEADER = ["path", "label", "artist", "split"]
ROWS = [
    ["a/café.mp3", "NA", "Björk", "train"],
    ["a/two.mp3", "None", "AC/DC", "test"],
    ["b/3 #.mp3", "007", "Sinéad", "train"],
]
CLEAN = "".join(",".join(row) + "\n" for row in [HEADER, *ROWS])


@pytest.fixture
def folder(tmp_path):
    """Make a folder with a stand-in file for each of ROWS."""
    for path, *_ in ROWS:
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_bytes(b"x")
    return tmp_path


def read(path, content=None, notes=None, **options):
    """List a manifest in the form of ROWS, after writing `content` to it if that is given."""
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with closing(list_source(path, SourceOptions(**options), notes or Notes())) as listing:
        assert all(track.stamp for track in listing), "a listed file was not found"
        return [[t.track_id, t.label, t.artist, dict(t.extras).get("split")] for t in listing]


VARIANTS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "My music, by genre\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "backslashes": CLEAN.replace("a/", ".\\a\\").replace("b/", "b\\"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "other names": CLEAN.replace("path,label,artist", "FileName,GENRE,Artist"),
    "quotes": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "joined twice": CLEAN + CLEAN,
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_csv_file_however_it_was_saved(folder, variant):
    assert read(folder / "list.csv", VARIANTS[variant]) == ROWS


def test_excel(folder):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Tracks")
    for row in [["My music"], [], HEADER, *ROWS]:
        sheet.append(row)
    sheet["B6"].value, sheet["B6"].number_format = 7, "000"
    book.save(folder / "list.xlsx")
    assert read(folder / "list.xlsx") == ROWS


def test_parquet_and_json_lines(folder):
    pd.DataFrame(ROWS, columns=HEADER, index=[5, 3, 9]).to_parquet(folder / "list.parquet")
    lines = "\n".join(json.dumps(dict(zip(HEADER, row, strict=True))) for row in ROWS)
    assert read(folder / "list.parquet") == read(folder / "list.jsonl", lines) == ROWS


@pytest.mark.parametrize(("name", "prefix"), [("list.txt", ""), ("list.m3u", "#EXTINF:1,A - B\n")])
def test_lists_of_paths(folder, name, prefix):
    text = "".join(f"{prefix}{row[0]}\n" for row in ROWS) + f"{folder}/a/two.mp3\n"
    assert read(folder / name, text) == [[row[0], None, None, None] for row in ROWS]


def test_a_composed_path_finds_a_decomposed_file(folder):
    decomposed = unicodedata.normalize("NFD", "a/café.mp3")
    (folder / "a/café.mp3").rename(folder / decomposed)
    assert read(folder / "list.csv", CLEAN)[0][0] == decomposed


def test_root_and_named_columns(folder):
    (folder / "lists").mkdir()
    path, text = folder / "lists/list.csv", CLEAN.replace("path,label,artist", "Where,Style,Who")
    named = {"path_column": "where", "label_column": "Style", "artist_column": "WHO"}
    assert read(path, text, root=folder, **named) == ROWS
    with pytest.raises(MirdaskError, match="--root"):
        read(path, **named)


def test_spellings_of_a_label_are_one_class(folder):
    notes, text = Notes(), "path,label\na/café.mp3,Hip Hop\na/two.mp3,hip  hop\nb/3 #.mp3,Hip Hop"
    assert {row[1] for row in read(folder / "list.csv", text, notes)} == {"Hip Hop"}
    assert "'hip hop' as 'Hip Hop'" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "./a/two.mp3,jazz,,test\n", "'None' on line 3 and 'jazz' on line 5"),
        (CLEAN + "a/two.mp3,None,,train\n", "split 'test' on line 3 and 'train' on line 5"),
        (CLEAN.replace("artist", "genre"), "'label', 'genre' could each be the label"),
        (CLEAN.replace("path", "where").replace(".mp3", ".txt"), "--path-column"),
        (CLEAN.replace("AC/DC", "Crosby, Stills"), "line 3 has 5 values"),
        (CLEAN.replace("AC/DC", '"AC/DC'), "line 3: a quotation mark is never closed"),
        (CLEAN.encode() + b"a/\xe9.mp3,x,,\n", "line 5 is not utf-8"),
        ("", "it is empty"),
        ("path,label\n", "lists no files"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_cause(folder, content, message):
    with pytest.raises(UsageError, match=message):
        read(folder / "list.csv", content)


def test_other_columns_are_copied_and_a_missing_file_is_a_failure(music, out):
    (music / "list.csv").write_text(
        "file,class,year,Segment,mfcc_x\njazz/a.wav,NA,007,intro,1\nrock/gone.wav,rock,,,\n"
    )
    extract(music / "list.csv", out)
    (row,) = stored(out)
    copied = [row[name] for name in ("label", "year", "manifest_Segment", "manifest_mfcc_x")]
    assert copied == ["NA", "007", "intro", "1"]
    assert [(f["track_id"], f["reason"]) for f in stored(out, "failures")] == [
        ("rock/gone.wav", "missing")
    ]


def test_accents_find_their_files_in_an_ascii_locale(music, out):
    (music / "jazz/a.wav").rename(music / "jazz/café.wav")
    (music / "list.txt").write_text("jazz/café.wav\n")
    plain = {"LC_ALL": "C", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0}
    cli("extract", music / "list.txt", out, "--features", "mfcc", **plain)
    assert [row["track_id"] for row in stored(out)] == ["jazz/café.wav"]


#: Titles whose quotation marks are not CSV syntax.
STRAY = [
    ["genre", "title", "path"],
    ["rock", '"Unfinished', "a/café.mp3"],
    ["pop", 'Single 12"', "a/two.mp3"],
    ["jazz", '"Heroes" (live)', "b/3 #.mp3"],
]


def titled(path, content):
    """Write and list a manifest, and return the label, title and id of each track."""
    path.write_text(content)
    with closing(list_source(path, SourceOptions(), Notes())) as listing:
        return [[t.label, dict(t.extras)["title"], t.track_id] for t in listing]


@pytest.mark.parametrize("order", list(permutations(range(3))))
@pytest.mark.parametrize("rows", [STRAY, STRAY[:2], [STRAY[0], *reversed(STRAY[1:])]])
def test_a_stray_quotation_mark_never_swallows_a_row(folder, order, rows):
    lines = [[row[at] for at in order] for row in rows]
    assert titled(folder / "a.tsv", "\n".join(map("\t".join, lines))) == rows[1:]
    with pytest.raises(UsageError, match=r"line [24]: a quotation mark"):
        titled(folder / "a.csv", "\n".join(map(",".join, lines)))


@pytest.mark.parametrize("delimiter", ",\t;")
def test_quoted_values_keep_their_marks_separators_and_lines(folder, delimiter):
    rows = [[*row] for row in STRAY]
    rows[2][1] = f'one{delimiter} "two"\nthree'
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    assert titled(folder / "a.csv", text.getvalue()) == rows[1:]


def test_two_colons_are_part_of_a_name(music, monkeypatch):
    monkeypatch.chdir(music)
    for name in ("live::2020.wav", "zip::code.wav"):
        (music / name).write_bytes((music / "rock/a.wav").read_bytes())
        (music / "list.txt").write_text(name)
        for source in ("list.txt", name):
            extract(source, "out::1", overwrite=True)
            assert [row["track_id"] for row in stored(music / "out::1")] == [name]
