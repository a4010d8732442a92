"""Moving rows between parts as a run does, and counting them as each of mirdask's readers does."""

import pyarrow as pa

import mirdask
from mirdask.api.query import run_query
from mirdask.catalogue.status import status_of
from mirdask.store.format.ledger import read_ledger
from mirdask.store.format.parts import list_parts, new_part, read_part
from mirdask.store.journal import Change
from mirdask.store.reader import Tables


def reshuffle(folder, turn):
    """One old part gets other rows, the others go, and new ones take the rest."""
    old = list(list_parts(folder, "features"))
    rows, ledger = (
        pa.concat_tables([read(folder, part) for part in old]) for read in (read_part, read_ledger)
    )
    change, parts = Change(folder), [old[0], *(new_part("features") for _ in range(1 + turn % 2))]
    for at, part in enumerate(parts):
        own = list(range(at, len(rows), len(parts)))
        change.put(part, rows.take(own), ledger.take(own))
    for part in old[1:]:
        change.drop(part)
    change.apply()


def _distinct(track_ids):
    assert len(set(track_ids)) == len(track_ids)
    return len(track_ids)


def _query(out):
    with run_query(out, "select track_id from features") as (_, rows):
        return _distinct(list(rows))


READERS = {
    "eager": lambda out: _distinct(mirdask.read_features(out, columns=["track_id"]).track_id),
    "lazy": lambda out: _distinct(
        mirdask.read_features(out, columns=["track_id"], lazy=True)
        .compute(scheduler="sync")
        .track_id
    ),
    "query": _query,
    "status": lambda out: status_of(Tables(out))["tracks"],
}
