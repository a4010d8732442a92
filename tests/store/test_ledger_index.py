import sqlite3
from contextlib import closing

import pytest

from mirdask.store.format.ledger import LedgerEntry
from mirdask.store.ledger_index import (
    LedgerIndex,
    PartLedger,
    StoredCopy,
    best_copy,
    of_current_file,
)


def copy(origin=0, place=0, stamp="1:1", **fields):
    return StoredCopy(origin, "part", place, None, LedgerEntry("a.wav", stamp, **fields))


def test_an_index_gives_back_whole_entries_by_track():
    a, b = LedgerEntry("a", "1:1", has_clips=True, frame_settings_json="{}"), LedgerEntry("b")
    ledgers = [PartLedger("one", [b, a]), PartLedger("two", [a], origin=1, paths={"a": "/a"})]
    first, second = StoredCopy(0, "one", 1, None, a), StoredCopy(1, "two", 0, "/a", a)
    with closing(sqlite3.connect("")) as database:
        index = LedgerIndex.load(database, "stored", ledgers)
        assert index.entry_counts == {(0, "one"): 2, (1, "two"): 1}
        assert [len(copies) for copies in index.copies_by_track()] == [2, 1]
        assert list(index.copies_by_track(only_repeated=True)) == [[first, second]]
        index.remove(first)
        assert index.copies_of("a") == [second]


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        (copy(stamp=None), copy(origin=1, reason="silent")),
        (copy(), copy(origin=1, stamp=None, has_clips=True)),
        (copy(has_clips=True), copy(origin=1)),
        (copy(origin=2), copy(origin=1)),
    ],
    ids=["rows", "up to date", "clips", "later input"],
)
def test_each_rule_outranks_the_later_rules(better, worse):
    for copies in ([better, worse], [worse, better]):
        assert best_copy(copies, lambda entry: entry.stamp is not None) == better


def test_copies_of_todays_file_are_preferred_only_if_there_are_any():
    copies = [copy(stamp="1:1"), copy(stamp="2:2")]
    assert of_current_file(copies, {"2:2"}) == copies[1:]
    assert of_current_file(copies, {"3:3"}) == copies
