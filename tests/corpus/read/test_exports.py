"""What programs and publishers write, where a plausible reading is the wrong one."""

import json

import pytest

import mirdask
from mirdask.corpus.read import folders
from mirdask.learn.splits.groups import artist_key
from tests.corpus.read.test_containers import write_tar
from tests.support.runs import Notes
from tests.support.sources import labels_of, touch, tracks_of

ONE, TWO = "A/1.mp3", "B/1.mp3"


@pytest.fixture
def root(tmp_path):
    return touch(tmp_path, ONE, TWO)


@pytest.mark.parametrize(
    "text",
    [
        f"Artist,Ann\npath,genre,year\n{ONE},rock,1\n{TWO},pop,2",
        f"Source file,export 3\npath,genre\n{ONE},rock\n{TWO},pop",
        '# Made on Monday\n# tracks=2, genres=2\n# id, genre\nA/1, "rock"\nB/1, "pop"',
        f"%title%,%genre%,%path%\nx,rock,{ONE}\ny,pop,{TWO}",
        "folder,filename,genre\nA,1.mp3,rock\nB,1.mp3,pop",
        "Genre;Path;Filename;\nrock;D:\\Music\\A\\;1.mp3;\npop;D:\\Music\\B\\;1.mp3;",
    ],
)
def test_the_header_and_the_path_are_found_in_exported_sheets(root, text):
    assert labels_of(root / "list.csv", text) == {ONE: "rock", TWO: "pop"}


@pytest.mark.parametrize(
    "document",
    [
        {ONE: "rock", TWO: "0"},
        {"rock": [ONE], "0": [TWO]},
        {"path": [ONE, TWO], "genre": ["rock", 0]},
        {"path": {"0": ONE, "1": TWO}, "genre": {"0": "rock", "1": 0}},
        {"columns": ["path", "genre"], "index": [0, 1], "data": [[ONE, "rock"], [TWO, 0]]},
    ],
)
def test_every_shape_of_json_gives_the_same_labels(root, document):
    assert labels_of(root / "list.json", json.dumps(document)) == {ONE: "rock", TWO: "0"}


@pytest.mark.parametrize("item", [str, lambda path: {"path": path}])
def test_json_lists_under_the_names_of_splits(root, item):
    tracks = tracks_of(root / "a.json", json.dumps({"train": [item(ONE)], "test": [item(TWO)]}))
    assert [track.split for track in tracks.values()] == ["train", "test"]


def test_a_manifest_names_its_split_only_beside_another(root):
    assert tracks_of(root / "genre-train.txt", ONE)[ONE].split is None
    assert tracks_of(root / "genre-test.txt", TWO)[TWO].split == "test"
    assert tracks_of(root / "genre-train.txt")[ONE].split == "train"


def test_rekordbox(root):
    text = f"""<DJ_PLAYLISTS><COLLECTION>
    <TRACK Name="x" Genre="House" Label="Warp" Location="file://localhost/C:/Music/{ONE}"/>
    </COLLECTION><PLAYLISTS><NODE><TRACK Key="1"/></NODE></PLAYLISTS></DJ_PLAYLISTS>"""
    assert labels_of(root / "collection.xml", text) == {ONE: "House"}


def test_a_tag_called_singer_is_no_artist(root):
    assert tracks_of(root / "a.csv", f"singer,path\n0,{ONE}\n1,{TWO}")[ONE].artist is None
    assert tracks_of(root / "a.csv", f"singer,path\nAnn,{ONE}")[ONE].artist == "Ann"


def test_a_label_beside_genres_is_reported(root):
    tracks_of(root / "a.csv", f"path,label,genres\n{ONE},Warp,house", notes := Notes())
    assert "--label-column" in "".join(notes)


def test_the_first_of_a_list_of_artists_counts():
    assert artist_key('["The Band", "X"]') == artist_key("['Band']") == artist_key("Band, The")


@pytest.mark.parametrize(
    "expected",
    [
        {"small/000/000002.mp3": None, "small/000/000005.mp3": None},
        {"notes-test/audio/a.wav": None},
        {"train/rock/a.mp3": "rock", "train/pop/b.mp3": "pop", "test/c.mp3": None},
    ],
)
def test_the_labels_of_published_folder_trees(tmp_path, expected):
    assert labels_of(touch(tmp_path, *expected)) == expected


def test_sidecars_whose_stems_have_dots(tmp_path):
    expected = {"a.1.wav": "x", "a.2.wav": "y", "a.3.wav": None, "b.audio.wav": "z"}
    expected |= {"St.Louis.wav": "w", "St.James.wav": None}
    sidecars = {"a.1.cls": b"x", "a.2.cls": b"y", "b.class.cls": b"z", "St.Louis.cls": b"w"}
    shard = write_tar(tmp_path / "a.tar", dict.fromkeys(expected, b"x") | sidecars)
    assert labels_of(shard) == expected


def test_an_archive_is_listed_once_for_all_its_metadata(tmp_path, monkeypatch):
    files = {f"{name}/1.wav": b"x" for name in ("a", "ab", "b")}
    files |= {f"{n}/metadata.csv": f"file_name,label\n1.wav,{n}!".encode() for n in ("a", "ab")}
    listed = []
    container_entries = folders.container_entries

    def counted_entries(location, info):
        listed.append(location)
        return container_entries(location, info)

    monkeypatch.setattr(folders, "container_entries", counted_entries)
    found = labels_of(write_tar(tmp_path / "all.tar", files))
    assert found == {"a/1.wav": "a!", "ab/1.wav": "ab!", "b/1.wav": None} and len(listed) == 1


def test_what_was_not_looked_into_is_reported(root):
    tracks_of(touch(root, "train.tar", "album.cue"), None, notes := Notes())
    assert "look into train.tar" in "".join(notes) and "CUE sheet" in "".join(notes)


def test_a_written_listing_keeps_columns_out_of_roles_that_flags_refused(root):
    (root / "a.csv").write_text(f"path,start,end,fold\n{ONE},5,10,1\n{TWO},5,10,2")
    mirdask.scan(root / "a.csv", output=root / "b.csv", excerpts=False, split_column="none")
    assert [(t.start, t.split) for t in tracks_of(root / "b.csv").values()] == [(None, None)] * 2
