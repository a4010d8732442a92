"""The lazy bag holds the rows that `extract` writes."""

import pytest

import mirdask
from tests.support.audio import encode
from tests.support.runs import extract, stored
from tests.support.signals import RATE, song


def bag_rows(source, **options):
    """The bag's rows in a table's order, with spans as lists, as Parquet gives them."""
    rows = mirdask.feature_bag(source, **options).compute(scheduler="threads")
    rows = [row | {"spans": [list(span) for span in row["spans"]]} for row in rows]
    return sorted(rows, key=lambda row: (row["track_id"], row["segment"]))


def test_a_manifest_column_named_like_a_familys_is_kept_beside_it(music, out):
    manifest = music / "list.csv"
    manifest.write_text("path,genre,tempo_bpm,note\njazz/a.wav,jazz,99,live\nrock/a.wav,rock,98,\n")
    extract(manifest, out, features="mfcc,tempo")
    rows = bag_rows(manifest, features="mfcc,tempo")
    assert [row["manifest_tempo_bpm"] for row in rows] == ["99", "98"]
    assert rows == stored(out)


@pytest.mark.parametrize(("keep_unknown", "label"), [(False, None), (True, "Unknown")])
def test_a_placeholder_genre_is_no_label(tmp_path, out, keep_unknown, label):
    music = tmp_path / "tagged"
    music.mkdir()
    for seed, genre in enumerate(["Rock", "Unknown"]):
        signal = song(1, seed=seed)
        encode(music / f"{seed}.flac", signal, RATE, "flac", "flac", tags={"genre": genre})
    options = {"features": "mfcc", "label_from": "tag", "keep_unknown": keep_unknown}
    extract(music, out, **options)
    rows = bag_rows(music, **options)
    assert [row["label"] for row in rows] == ["Rock", label]
    assert rows == stored(out)


def test_a_family_fetches_before_the_first_track(music, tmp_path):
    class Downloaded(mirdask.Family):
        file: str

        def columns(self, grid):
            return ["size"]

        def fetch(self):
            with open(self.file, "w") as weights:
                weights.write("weights")

        def compute(self, analysis):
            with open(self.file) as weights:
                return [len(weights.read())]

    rows = bag_rows(music, features=[Downloaded(file=str(tmp_path / "weights"))])
    assert [row["downloaded_size"] for row in rows] == [7] * 6
