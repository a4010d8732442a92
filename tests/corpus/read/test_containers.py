"""Archives, WebDataset shards and Parquet with audio give the same rows as loose files."""

import io
import json
import random
import shutil
import struct
import tarfile
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import mirdask
from mirdask import UsageError
from mirdask.audio.limits import Limits
from mirdask.audio.sources import unpacking
from mirdask.audio.sources.opening import open_track_file
from tests.support.runs import Notes, cli, column, extract, stored
from tests.support.sources import labels_of, tracks_of


def values(out):
    """Return the label and one feature of each row, in an order that does not depend on ids."""
    return sorted((row["label"], row["mfcc_mean_1"]) for row in stored(out))


@pytest.fixture
def loose(music, tmp_path):
    """Return the `values` of the same music, extracted from loose files."""
    extract(music, tmp_path / "loose")
    return values(tmp_path / "loose")


def write_tar(path, files, mode="w"):
    """Write a tar whose members are given as a mapping from name to bytes."""
    path.parent.mkdir(exist_ok=True)
    with tarfile.open(path, mode) as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return path


@pytest.mark.parametrize("kind", ["zip", "tar", "gztar", "bztar", "xztar", "zstd", "bzip2", "001"])
@pytest.mark.slow
def test_an_archive_gives_the_rows_of_its_files(music, out, tmp_path, loose, kind):
    plain = {"zstd": "tar", "bzip2": "zip", "001": "zip"}.get(kind, kind)
    source = tmp_path / shutil.make_archive(tmp_path / "all", plain, tmp_path, "music")
    data = source.read_bytes()
    if kind == "zstd":
        (source := tmp_path / "all.tar.zst").write_bytes(pa.compress(data, "zstd", asbytes=True))
    elif kind == "bzip2":
        with zipfile.ZipFile(source, "w", zipfile.ZIP_BZIP2) as archive:
            for file in music.rglob("*.wav"):
                archive.write(file, file.relative_to(tmp_path))
    elif kind == "001":
        (source := tmp_path / "all.zip.001").write_bytes(data[:50_000])
        (tmp_path / "all.zip.002").write_bytes(data[50_000:])
    extract(source, out)
    assert values(out) == loose and extract(source, out).processed == 0
    assert column(out, "path")["music/rock/a.wav"].endswith(f"://music/rock/a.wav::{source}")


def test_urls_into_an_archive(music, out, tmp_path, monkeypatch):
    (music / "list.csv").write_text("name,genre\nrock/a,pop\n")
    shutil.make_archive(tmp_path / "all", "zip", tmp_path, "music")
    monkeypatch.chdir(tmp_path)
    assert len(tracks_of("zip://::all.zip")) == len(tracks_of("zip://all.zip")) == 6
    assert labels_of("zip://music::all.zip")["rock/a.wav"] == "rock"
    assert list(tracks_of("zip://music/rock/a.wav::all.zip")) == ["a.wav"]
    assert labels_of("zip://music/list.csv::all.zip") == {"rock/a.wav": "pop"}
    assert labels_of(music / "list.csv", root="all.zip") == {"music/rock/a.wav": "pop"}
    assert "no folder or file" in cli("extract", "tar://a::absent.tar", out, status=2).stderr
    (tmp_path / "cut.zip").write_bytes((tmp_path / "all.zip").read_bytes()[:999])
    with pytest.raises(UsageError, match="download is whole"):
        tracks_of("cut.zip")


def test_webdataset_shards(music, out, tmp_path, loose):
    for genre, shard in (("jazz", "train-000.tar"), ("rock", "test-000.tar.gz")):
        files = {}
        for file in (music / genre).iterdir():
            files[f"./{file.stem}.json"] = json.dumps({"artist": f"{genre} band"}).encode()
            files[f"./{file.stem}.audio.wav"] = file.read_bytes()
            files[f"./{file.stem}.cls"] = genre.encode()
        write_tar(tmp_path / "shards" / shard, files, "w:gz" if "gz" in shard else "w")
    extract(tmp_path / "shards", out, workers=2)
    assert values(out) == loose
    assert {(r["artist"], r["split"]) for r in stored(out)} == {
        ("jazz band", "train"),
        ("rock band", "test"),
    }


@pytest.mark.parametrize("wrapped", [True, False])
@pytest.mark.slow
@pytest.mark.boundary
def test_parquet_with_audio_bytes(music, out, tmp_path, loose, wrapped):
    files = sorted(music.rglob("*.wav"))
    audio = [
        {"bytes": f.read_bytes(), "path": f.name} if wrapped else f.read_bytes() for f in files
    ]
    features = {"label": {"_type": "ClassLabel", "names": ["jazz", "rock"]}}
    table = pa.table({"audio": audio, "label": [int("rock" in f.parts) for f in files]})
    table = table.replace_schema_metadata(
        {"huggingface": json.dumps({"info": {"features": features}})}
    )
    (tmp_path / "hub/data").mkdir(parents=True)
    for split, rows in (("train", table[:4]), ("test", table[4:])):
        pq.write_table(
            rows, tmp_path / f"hub/data/{split}-00000-of-00001.parquet", row_group_size=3
        )
    assert extract(tmp_path / "hub", out).failures == {}
    assert values(out) == loose
    assert sorted(column(out, "split").values()) == ["test"] * 2 + ["train"] * 4
    mirdask.scan(tmp_path / "hub", output=tmp_path / "list.csv")
    extract(tmp_path / "list.csv", tmp_path / "again")
    assert values(tmp_path / "again") == loose


def test_a_compressed_tar_is_inflated_once_despite_small_steps_back(tmp_path, monkeypatch):
    files = {f"{n:02}.wav": random.Random(n).randbytes(3_000) for n in range(40)}
    tracks = list(tracks_of(write_tar(tmp_path / "a.tgz", files, "w:gz")).values())
    starts = []
    inflating = unpacking.inflating

    def counted_inflating(file):
        starts.append(1)
        return inflating(file)

    monkeypatch.setattr(unpacking, "inflating", counted_inflating)
    monkeypatch.setattr(unpacking, "REWIND_BYTES", 20_000)
    # Read each group of four backwards (3, 2, 1, 0, 7, 6, ...), and then jump to the start.
    for number in [*(at ^ 3 for at in range(40)), 0]:
        assert len(starts) <= 1
        with open_track_file(tracks[number].location, Limits()) as file:
            file.seek(0)
            assert file.read() == files[tracks[number].track_id]
    assert len(starts) == 2


def test_members_that_lie_or_are_huge_meet_the_limits(music, out, tmp_path):
    wav = (music / "rock/a.wav").read_bytes()
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("liar.wav", wav)
        archive.writestr("bomb.wav", wav + bytes(40 << 20))
        archive.writestr("../../sound.wav", wav)
    data = bytearray((tmp_path / "a.zip").read_bytes())
    # Make the directory claim that the first member has only 100 bytes.
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, 100)
    (tmp_path / "a.zip").write_bytes(data)
    extract(tmp_path / "a.zip", out, job={"limits": {"max_seconds": 2}})
    assert column(out, "reason", "failures") == {"liar.wav": "undecodable", "bomb.wav": "too_long"}
    assert list(column(out, "label")) == ["sound.wav"]


def test_a_cut_tar_gives_what_it_has_and_prunes_nothing(music, out, tmp_path):
    files = {f"{n}.wav": file.read_bytes() for n, file in enumerate(music.rglob("*.wav"))}
    source = write_tar(tmp_path / "a.tar", files)
    extract(source, out)
    source.write_bytes(source.read_bytes()[: source.stat().st_size * 3 // 4])
    result = extract(source, out, prune=True, observer=(notes := Notes()))
    assert (result.pruned, result.out_of_reach) == (0, 1) and "download is whole" in notes


def test_archives_beside_loose_audio_are_passed_over(music):
    shutil.make_archive(music / "backup", "zip", music, "rock")
    assert len(tracks_of(music, notes=(notes := Notes()))) == 6 and "1 .zip" in notes
