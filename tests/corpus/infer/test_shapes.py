"""Manifests and folders in the shapes that people publish and export."""

import gzip
import json
import plistlib

import pytest

from mirdask import UsageError
from tests.support.audio import write_wav
from tests.support.runs import Notes, column, extract
from tests.support.signals import song
from tests.support.sources import labels_of, touch, tracks_of

A, B = "Trio/First/01 é.mp3", "Duo/Second/02.mp3"
RECORDS = [{"file": A, "genre": "Jazz"}, {"file": B, "genre": "Pop"}]
URLS = ["file:///Volumes/Disk/Trio/First/01%20e%CC%81.mp3", f"file:///Volumes/Disk/{B}"]
LIBRARY = {
    "1": {"Name": "One", "Genre": "Jazz", "Location": URLS[0], "Start Time": 1500},
    "2": {"Name": "Two", "Genre": "Pop", "Location": URLS[1]},
    "3": {"Name": "Radio", "Track Type": "URL", "Location": "http://127.0.0.1:9/radio"},
}
LABELLED = {
    "array.json": json.dumps(RECORDS, indent=1),
    "wrapped.json": json.dumps({"version": 1, "tracks": RECORDS}),
    "keyed.json": json.dumps({"01 é": {"genre": "Jazz"}, "02": {"genre": "Pop"}}),
    "nested.jsonl": "\n".join(
        json.dumps({"audio": {"path": one["file"]}, "meta": {"genre": one["genre"]}})
        for one in RECORDS
    ),
    "table.md": f"# Music\n\n| File | Genre |\n|:--|--:|\n| `{A}` | Jazz |\n| {B} | **Pop** |\n\n.",
    "bare.csv": f"{A},Jazz\n{B},Pop\n",
    "bare.tsv": f"Jazz\t{A}\ttrain\nPop\t{B}\ttest\n",
    "stems.csv": "01 é,Jazz\n02,Pop\n",
    "spaces.txt": f"{A} Jazz\n{B} Pop\n",
    "groups.csv": f"path,artist,,track\n,id,name,genre\n{A},1,Trio,Jazz\n{B},2,Duo,Pop\n",
    "above.csv": f"file,artist,track,track\npath,name,title,genre\n{A},T,F,Jazz\n{B},D,S,Pop\n",
    "packed.csv.gz": gzip.compress(f"path,genre\n{A},Jazz\n{B},Pop\n".encode()),
    "export.csv": f"path,artist,label,genre\n{A},Trio,North,Jazz\n{B},Duo,South,Pop\n",
    "Library.xml": plistlib.dumps({"Tracks": LIBRARY}),
    "Music.txt": (
        f"Name\tGenre\tTime\tLocation\rOne\tJazz\t9\tHD:M:{A.replace('/', ':')}\r"
        f"Two\tPop\t9\tHD:M:{B.replace('/', ':')}\rCloud\tPop\t9\t\r"
    ).encode("utf-16"),
}
UNLABELLED = {
    "list.pls": f"[playlist]\nFile1={A}\nTitle1=One\nLength1=-1\nFile2={URLS[1]}\nVersion=2\n",
    "list.xspf": '<?xml version="1.0" encoding="UTF-8"?><playlist xmlns="http://xspf.org/ns/0/">'
    + "<trackList>"
    + "".join(f"<track><location>{url}</location></track>" for url in URLS)
    + "</trackList></playlist>",
    "list.m3u8": "#EXTM3U\n" + "\n".join(URLS),
    "list.json": json.dumps([A, B]),
}


@pytest.mark.parametrize("name", [*LABELLED, *UNLABELLED])
def test_every_shape_gives_the_same_tracks(tmp_path, name):
    found = labels_of(touch(tmp_path, A, B) / name, (LABELLED | UNLABELLED)[name])
    assert found == ({A: "Jazz", B: "Pop"} if name in LABELLED else {A: None, B: None})


def test_two_readings_name_the_flag_that_settles_them(tmp_path):
    path = touch(tmp_path, A, B) / "list.csv"
    with pytest.raises(UsageError, match="--label-column N"):
        tracks_of(path, f"{A},Trio,Jazz\n{B},Duo,Pop\n")
    track = tracks_of(path, label_column="3", artist_column="2")[A]
    assert (track.label, track.artist) == ("Jazz", "Trio")


def test_several_values_arrive_whole(tmp_path):
    touch(tmp_path, A, B)
    text = f"ARTIST_ID\tPATH\tTAGS\na_1\t{A}\tgenre---rock\na_2\t{B}\tgenre---metal\tmood---dark\n"
    track = tracks_of(tmp_path / "tags.tsv", text)[B]
    assert (track.artist, dict(track.extras)["TAGS"]) == ("a_2", "genre---metal; mood---dark")
    with pytest.raises(UsageError, match="line 3 has 4 values"):
        tracks_of(tmp_path / "tags.tsv", ragged=False)
    with pytest.raises(UsageError, match="line 2 has 4 values"):
        tracks_of(tmp_path / "tags.csv", f"path,artist,tags\n{A},Crosby, Stills,folk\n")
    track = tracks_of(tmp_path / "a.json", json.dumps([{"path": A, "moods": ["a, b", "c"]}]))[A]
    assert json.loads(dict(track.extras)["moods"]) == ["a, b", "c"]


@pytest.mark.parametrize(
    "tree",
    [
        {"Data/genres/rock/1.mp3": ("rock", None), "Data/genres/pop/A/1.mp3": ("pop", None)},
        {"train/rock/1.mp3": ("rock", "train"), "dev/pop/1.mp3": ("pop", "dev")},
        {"x/rock/Test/1.mp3": ("rock", "Test"), "x/pop/val/1.mp3": ("pop", "val")},
        {"audio/fold1/1.wav": (None, "fold1"), "audio/fold10/2.wav": (None, "fold10")},
        {"set-train/audio/1.wav": (None, "train"), "set-test/audio/2.wav": (None, "test")},
        {"train/1.wav": ("train", None), "rain/2.wav": ("rain", None)},
        {"000/000002.mp3": (None, None), "014/014002.mp3": (None, None)},
        {"0/a.mp3": (None, None), "f/b.mp3": (None, None)},
        {"shard-0/rock/1.mp3": ("rock", None), "shard-1/pop/1.mp3": ("pop", None)},
        {"1980/1.mp3": ("1980", None), "1990/1.mp3": ("1990", None)},
        {"rock/A/1.mp3": ("rock", None)},
    ],
)
def test_what_the_levels_of_folders_mean(tmp_path, tree):
    found = tracks_of(touch(tmp_path, *tree))
    assert {name: (track.label, track.split) for name, track in found.items()} == tree


def test_flags_override_the_levels(tmp_path):
    found = tracks_of(touch(tmp_path, "train/a/1.mp3", "test/b/1.mp3"), label_level=1)
    assert {(t.label, t.split) for t in found.values()} == {("train", None), ("test", None)}
    assert {t.split for t in tracks_of(tmp_path, split_column="none").values()} == {None}


def test_a_hugging_face_folder_is_described_by_its_metadata(tmp_path):
    touch(tmp_path, "train/a.wav", "train/unlisted.wav", "test/audio/a.wav")
    (tmp_path / "train/metadata.csv").write_text("file_name,genre,year\na.wav,rock,1999\n")
    (tmp_path / "test/metadata.jsonl").write_text('{"file_name": "audio/a.wav", "genre": "pop"}')
    assert {t.track_id: (t.label, t.extras) for t in tracks_of(tmp_path).values()} == {
        "train/a.wav": ("rock", (("year", "1999"), ("split", "train"))),
        "train/unlisted.wav": (None, (("split", "train"),)),
        "test/audio/a.wav": ("pop", (("split", "test"),)),
    }


def test_spellings_are_one_class_and_placeholders_none(tmp_path, out):
    genres = ["Hip-Hop", "Hip-Hop", "hip hop", "hiphop", "Unknown", "Other", "<none>", "1-2", "12"]
    for number, genre in enumerate(genres):
        write_wav(tmp_path / f"m/{number}.wav", song(0.2), genre=genre if number < 7 else "x")
    expected = ["Hip-Hop"] * 4 + [None] * 3
    extract(tmp_path / "m", out, label_from="tag", observer=(notes := Notes()))
    assert list(column(out, "label").values())[:7] == expected and "--keep-unknown" in notes
    extract(tmp_path / "m", out, label_from="tag", keep_unknown=True)
    assert list(column(out, "label").values())[4:7] == genres[4:7]
    text = "path,genre\n" + "".join(f"{at}.wav,{genre}\n" for at, genre in enumerate(genres))
    assert list(labels_of(tmp_path / "m/a.csv", text).values()) == [*expected, "1-2", "12"]
