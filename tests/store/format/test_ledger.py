import pyarrow as pa

from mirdask.store.backend.folder import open_folder
from mirdask.store.format.ledger import (
    LedgerEntry,
    entries_of,
    ledger_table,
    read_entries,
    stored_frame_settings_json,
)
from mirdask.store.format.parts import encode, ledger_of, new_part


def test_each_field_is_stored_under_the_name_that_released_tables_use():
    entry = LedgerEntry(
        track_id="a.wav",
        stamp="1:2",
        metadata_digest="metadata",
        artist_tag="artist",
        genre_tag="genre",
        has_clips=True,
        reason="silent",
        limits="1:2:3",
        content_digest="content",
        frame_settings_json="{}",
    )
    table = ledger_table([entry, LedgerEntry("b.wav")])
    assert list(table.to_pylist()[0].items()) == [
        ("track_id", "a.wav"),
        ("stamp", "1:2"),
        ("description", "metadata"),
        ("artist_tag", "artist"),
        ("genre_tag", "genre"),
        ("clipped", True),
        ("reason", "silent"),
        ("limits", "1:2:3"),
        ("digest", "content"),
        ("framed", "{}"),
    ]
    assert entries_of(table) == [entry, LedgerEntry("b.wav")]


def test_columns_that_an_earlier_release_lacked_are_null(out):
    folder, part = open_folder(out), new_part("features")
    folder.write(part, encode(pa.table({"track_id": ["a.wav"]})))
    folder.write(ledger_of(part), encode(pa.table({"track_id": ["a.wav"], "stamp": ["1:2"]})))
    assert read_entries(folder, part) == [LedgerEntry("a.wav", "1:2")]
    assert stored_frame_settings_json(folder) is None


def test_a_lost_ledger_is_rebuilt_with_its_tracks_marked_for_redo(out):
    folder, features, failures = open_folder(out), new_part("features"), new_part("failures")
    rows = {"track_id": ["a.wav", "a.wav"], "reason": ["a manifest column", None]}
    folder.write(features, encode(pa.table(rows)))
    folder.write(failures, encode(pa.table({"track_id": ["b.wav"], "reason": ["silent"]})))
    (entry,) = read_entries(folder, features)
    assert entry == LedgerEntry("a.wav") and entry.is_marked_for_redo
    assert read_entries(folder, failures) == [LedgerEntry("b.wav", reason="silent")]
