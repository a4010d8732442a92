"""Finding a manifest's files by path, name or id, without ever taking a wrong file."""

import pandas as pd
import pytest

from mirdask import MirdaskError, UsageError
from mirdask.corpus.read import folders
from tests.support.audio import write_wav
from tests.support.runs import Notes, extract
from tests.support.signals import song
from tests.support.sources import labels_of, touch, tracks_of


@pytest.mark.parametrize(
    ("written", "file"),
    [
        ("blues.00000.wav", "genres/blues/blues.00000.wav"),
        ("blues.00000", "genres/blues/blues.00000.wav"),
        ("blues/blues.00000.au", "genres/blues/blues.00000.wav"),
        ("2", "000/000002.mp3"),
        ("14/214.mp3", "low/14/214.low.mp3"),
        ("rock/song", "rock/song.flac"),
        ("My%20Music/caf%C3%A9.mp3", "My Music/café.mp3"),
        ("100%41.mp3", "100%41.mp3"),
        ("file://localhost/Users/ann/Music/A/B/01%20x.m4a", "A/B/01 x.m4a"),
        ("file:///C:/Music/A/B/x.mp3", "A/B/x.mp3"),
        (r"D:\Music\a\X.MP3", "A/x.mp3"),
        (r"\\nas\music\A\x.mp3", "copy/A/x.mp3"),
        ("Macintosh HD:Users:ann:A:B:x.m4a", "A/B/x.m4a"),
        ("../../elsewhere/A/x.mp3", "A/x.mp3"),
        ("/home/ann/A/B/x.mp3", "x.mp3"),
    ],
)
def test_a_file_is_found_however_it_is_named(tmp_path, written, file):
    root = touch(tmp_path / "audio", file, "other/20.mp3", "other/y.mp3")
    found = labels_of(tmp_path / "list.csv", f"file,genre\n{written},rock\n", root=root)
    assert found == {file: "rock"}


def test_a_missing_file_is_not_found_in_another_folder(tmp_path):
    touch(tmp_path, "rock/1.mp3", "jazz/2.mp3", "2.mp3", "backup/rock/2.mp3", "3.wav")
    found = labels_of(tmp_path / "a.txt", "rock/1.mp3\nrock/2.mp3\n3.mp3\n")
    assert found == {"rock/1.mp3": None, "rock/2.mp3": "missing", "3.mp3": "missing"}
    root = touch(tmp_path / "m", "A/Hits/1.mp3", "A/Live/1.mp3", "B/Hits/2.mp3")
    found = labels_of(root / "b.m3u", "/x/A/Hits/1.mp3\n/x/A/Live/1.mp3\n/x/A/Hits/2.mp3\n")
    assert found == {"A/Hits/1.mp3": None, "A/Live/1.mp3": None, "/x/A/Hits/2.mp3": "missing"}


def test_two_files_for_one_name_are_listed_and_a_pattern_settles_it(tmp_path):
    touch(tmp_path, "fold1/007.wav", "fold2/007.wav")
    with pytest.raises(UsageError, match=r"fold1/007.wav, fold2/007.wav.*--path-pattern"):
        tracks_of(tmp_path / "list.csv", "id,fold,class\n7,2,dog\n")
    (track,) = tracks_of(tmp_path / "list.csv", path_pattern="fold{fold}/{id:03d}.wav").values()
    assert (track.track_id, track.label, track.split) == ("fold2/007.wav", "dog", "2")
    with pytest.raises(UsageError, match="no column 'name'"):
        tracks_of(tmp_path / "list.csv", path_pattern="{name}.wav")


def test_the_root_is_walked_once(tmp_path, monkeypatch):
    touch(tmp_path, *(f"{n % 7}/{n:04}.mp3" for n in range(60)))
    walks = []
    local_files = folders.FolderWalk._local_files

    def counted_walk(self):
        walks.append(1)
        return local_files(self)

    monkeypatch.setattr(folders.FolderWalk, "_local_files", counted_walk)
    assert len(tracks_of(tmp_path / "ids.txt", "\n".join(map(str, range(90))))) == 60
    assert walks == [1]


def test_a_subset_of_ids_under_three_header_rows_is_one_line(tmp_path):
    ids = pd.Index(range(1, 3_001), name="track_id")
    table = pd.DataFrame(
        {
            ("album", "id"): ids[::-1],
            ("album", "information"): '<p>"Live", see\nhttp://a.test/b.mp3\nmore</p>',
            ("artist", "id"): 5,
            ("artist", "location"): "Oslo",
            ("artist", "name"): "Trio",
            ("set", "split"): "training",
            ("set", "subset"): "small",
            ("track", "genre_top"): "Folk",
            ("track", "genres"): "[17, 103]",
            ("track", "number"): ids,
            ("track", "title"): "One",
        },
        ids,
    )
    root, notes = touch(tmp_path / "small", "001/001002.mp3", "002/002999.mp3"), Notes()
    found = tracks_of(tmp_path / "tracks.csv", table.to_csv(), notes, root=root)
    assert [(t.track_id, t.label, t.artist, t.split) for t in found.values()] == [
        (name, "Folk", "Trio", "training") for name in ("001/001002.mp3", "002/002999.mp3")
    ]
    assert dict(found["002/002999.mp3"].extras)["track_id"] == "2999"
    assert "lists 3,000 tracks, and 2 of them" in notes
    assert len(tracks_of(tmp_path / "tracks.csv", root=root, require_all=True)) == 3_000


def test_rows_of_a_subset_that_is_out_of_reach_are_not_pruned(tmp_path, out):
    for number in range(3):
        write_wav(tmp_path / f"audio/{number}/{number}.wav", song(0.5, seed=number))
    (tmp_path / "ids.csv").write_text("id\n0\n1\n2\n")
    extract(tmp_path / "ids.csv", out)
    (tmp_path / "audio/1/1.wav").unlink()
    result = extract(tmp_path / "ids.csv", out, prune=True)
    assert (result.tracks, result.out_of_reach) == (3, 1)


def test_of_several_path_columns_the_one_whose_files_exist(tmp_path):
    touch(tmp_path, "a/1.mp3", "b/1.mp3")
    text = "url,path,mp3_path\nhttp://127.0.0.1:9/a/,old/x.wav,a/1.mp3\n"
    assert list(tracks_of(tmp_path / "list.csv", text)) == ["a/1.mp3"]
    with pytest.raises(UsageError, match="--path-column"):
        tracks_of(tmp_path / "list.csv", "dry_path,wet_path\na/1.mp3,b/1.mp3\n")
    with pytest.raises(MirdaskError, match="--root"):
        tracks_of(tmp_path / "list.csv", "id,genre\n44,rock\n")
