import json
import os

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from mirdask import UsageError, compute_features
from mirdask.corpus.track import Track
from mirdask.extraction.dispatch.partitioner import Partitioner
from mirdask.store.format.attachments import clip_name
from tests.support.audio import write_wav
from tests.support.runs import column, extract, stored
from tests.support.signals import RATE, song

SUMMARIES = {
    name: {"seconds": 3} for name in ("middle", "average_similarity", "mmr", "lexrank", "lsa")
}


def test_a_row_holds_what_the_contract_says(tmp_path, out):
    path = write_wav(tmp_path / "m/rock/a/1.wav", song(7, 44_100), 44_100, artist="The Band")
    (tmp_path / "m/rock/bad.mp3").write_text("not audio" * 100)
    summary = extract(tmp_path / "m", out, features=None)
    assert stored(out) == [
        {
            "track_id": "rock/a/1.wav",
            "path": str(path),
            "label": "rock",
            "artist": "The Band",
            "segment": "full",
            "spans": [[0, 7]],
            "duration_s": 7,
            "sample_rate": 44_100,
            "channels": 1,
            "warnings": ["cmm is null: it needs 8.21 s of audio"],
            **compute_features(path),
        }
    ]
    assert column(out, "reason", "failures") == {"rock/bad.mp3": "undecodable"}
    assert (summary.tracks, summary.failures, summary.with_warnings) == (1, {"undecodable": 1}, 1)
    (part,) = (out / "features").iterdir()
    schema, run = pq.read_schema(part), json.loads((out / "run.json").read_text())
    assert set(schema.types[10:]) == {pa.float32()} and len(schema.names[10:]) == 126
    assert json.loads(schema.metadata[b"mirdask.settings"]) == run["settings"]
    assert int(schema.metadata[b"mirdask.format_version"]) == run["format_version"]
    assert run["versions"]["pyarrow"] == pa.__version__


@pytest.mark.slow
def test_every_scheduler_gives_the_same_table(collection, tmp_path):
    tables = []
    for number, where in enumerate(
        [{"workers": 2}, *({"scheduler": name} for name in ("threads", "processes", "synchronous"))]
    ):
        extract(collection, tmp_path / str(number), segments={"full": {}, **SUMMARIES}, **where)
        tables.append(stored(tmp_path / str(number)))
    assert len(tables[0]) == 24 * 6
    assert all(table == tables[0] for table in tables)


def test_clips_mirror_the_source_and_hold_the_analysed_spans(tmp_path, out):
    signal = song(8)
    for name in ("a.wav", "a.flac", "a.wav.wav/b.wav"):
        write_wav(tmp_path / "m/rock" / name, signal, subtype="FLOAT")
    extract(tmp_path / "m", out, segments={"full": {}, **SUMMARIES}, clips=True)
    assert len([path for path in (out / "clips").rglob("*.wav") if path.is_file()]) == 3 * 5
    for row in stored(out):
        if row["segment"] != "full" and row["track_id"] == "rock/a.flac":
            path = out / "clips" / row["segment"] / "rock/a.flac.wav"
            parts = [signal[round(a * RATE) : round(b * RATE)] for a, b in row["spans"]]
            assert (soundfile.info(path).subtype, soundfile.info(path).channels) == ("PCM_16", 1)
            assert abs(soundfile.read(path)[0] - [x for part in parts for x in part]).max() < 1e-4
    with pytest.raises(UsageError, match="--segments"):
        extract(tmp_path / "m", tmp_path / "other", clips=True)


@given(
    st.sets(st.text("./\\a:_~wv\0é", max_size=8) | st.sampled_from(["a.wav", "a.wav/a", "x" * 400]))
)
def test_clip_names_are_distinct_and_stay_inside(track_ids):
    names = {os.path.normpath(clip_name(track_id, "mmr")) for track_id in track_ids}
    assert len(names) == len(track_ids)
    assert all(name.startswith("clips/mmr/") for name in names)
    assert not any(other.startswith(f"{name}/") for name in names for other in names)


def test_partitions_start_small_and_a_large_file_goes_alone():
    sizes = [1] * 300 + [500] + [1] * 300
    partitioner = Partitioner(
        iter([Track(str(n), str(n), str(n), size) for n, size in enumerate(sizes)]), len(sizes)
    )
    partitions = []
    while partitioner.remaining:
        partitions.append(partitioner.take(1.0, 2))
        partitioner.record_cost(partitions[-1], 0.02 * sum(track.size for track in partitions[-1]))
    assert [track.size for tracks in partitions for track in tracks] == sizes
    assert [len(tracks) for tracks in partitions if any(t.size > 1 for t in tracks)] == [1]
    assert len(partitions[0]) == len(partitions[-1]) == 1
    assert len(partitions) < 80
