"""Handling parts that hold a track more than once.

mirdask never writes such parts, but they arise when somebody copies or joins parts by hand. The
copies of a track in one part are told apart by their order: the track's nth set of rows belongs to
its nth entry in the ledger.
"""

import json
from collections import Counter
from collections.abc import Container, Hashable, Iterable, Mapping
from typing import NamedTuple

import pyarrow as pa

from mirdask.store.backend.folder import Folder
from mirdask.store.format.ledger import read_ledger
from mirdask.store.format.parts import read_part, rows_where
from mirdask.store.format.schema import SETTINGS_KEY
from mirdask.store.journal import Change


class _Copy(NamedTuple):
    """Identifies one copy of a track within a part."""

    track_id: str
    #: How many copies of the same track come before this copy.
    number: int


def remove_repeated_rows(folder: Folder, surplus_places: Mapping[str, Container[int]]) -> int:
    """Remove second copies of tracks in one journalled step. Return how many rows were removed.

    `surplus_places` maps each part to check to the positions of the ledger entries that must go.
    The rows of these entries are removed, and so are repeated rows that have no entry. Of a track
    that the ledger does not know at all, the first copy stays.
    """
    change = Change(folder)
    removed_rows = 0
    for part, places in surplus_places.items():
        rows = read_part(folder, part)
        ledger = read_ledger(folder, part)
        entry_copies = _copies_of_entries(ledger["track_id"].to_pylist())
        keep_entry = [place not in places for place in range(len(entry_copies))]
        kept_copies = {copy for copy, keep in zip(entry_copies, keep_entry, strict=True) if keep}
        known_ids = {copy.track_id for copy in entry_copies}
        keep_row = [
            copy in kept_copies if copy.track_id in known_ids else copy.number == 0
            for copy in _copies_of_rows(rows)
        ]
        if not (all(keep_row) and all(keep_entry)):
            removed_rows += keep_row.count(False)
            change.put(part, rows_where(rows, keep_row), rows_where(ledger, keep_entry))
    change.apply()
    return removed_rows


def rows_of_entries(rows: pa.Table, track_ids: Iterable[str], places: Container[int]) -> pa.Table:
    """Return the rows of a part that belong to the ledger entries at `places`.

    `track_ids` are the ids of all the ledger's entries, in their order.
    """
    wanted = {copy for place, copy in enumerate(_copies_of_entries(track_ids)) if place in places}
    return rows_where(rows, [copy in wanted for copy in _copies_of_rows(rows)])


def _copies_of_entries(track_ids: Iterable[str]) -> list[_Copy]:
    """Return the copy that each entry of a ledger stands for."""
    return _number_copies((track_id, track_id) for track_id in track_ids)


def _copies_of_rows(rows: pa.Table) -> list[_Copy]:
    """Return the copy that each row of a part belongs to.

    A row repeats an earlier row if it has the same track and segment. A segment of windows has
    many rows for each track, so there the spans must be the same too.
    """
    settings = json.loads((rows.schema.metadata or {}).get(SETTINGS_KEY, b"{}"))
    segments = settings.get("segments", {})
    windowed = {name for name, options in segments.items() if options["method"] == "windows"}
    key_columns = [name for name in ("track_id", "segment", "spans") if name in rows.column_names]
    keyed_rows = []
    for row in rows.select(key_columns).to_pylist():
        segment = row.get("segment")  # the failures table has no segments
        spans = str(row["spans"]) if segment in windowed else ""
        keyed_rows.append((row["track_id"], (row["track_id"], segment, spans)))
    return _number_copies(keyed_rows)


def _number_copies(items: Iterable[tuple[str, Hashable]]) -> list[_Copy]:
    """Number pairs of a track id and a key by how often the same key came before."""
    seen: Counter[Hashable] = Counter()
    copies = []
    for track_id, key in items:
        copies.append(_Copy(track_id, seen[key]))
        seen[key] += 1
    return copies
