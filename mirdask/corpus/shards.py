"""Dividing a collection into N shards, which separate runs extract and `merge` joins.

Which shard a track belongs to depends only on its id. The rule is part of the stored format,
because shards that were extracted by different versions must still add up.
"""

import hashlib
import re
from typing import NamedTuple, Self

from mirdask.corpus.track import split_excerpt
from mirdask.corpus.track_table import TrackTable
from mirdask.errors import UsageError

#: Sums of the digests of track ids are taken modulo this number.
DIGEST_RANGE = 1 << 48


class Shard(NamedTuple):
    """Shard `number` out of `of`, counted from 0. The user writes it as `--shard 0/8`."""

    number: int
    of: int

    @classmethod
    def parse(cls, value: object) -> Self:
        """Return the shard that `"I/N"` or `(I, N)` names, or raise a UsageError."""
        text = "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
        match = re.fullmatch(r"(\d{1,6})/(\d{1,6})", text.strip())
        if not match:
            raise UsageError(f"--shard must be I/N, such as 0/8 for the first of 8, not {text!r}.")
        number, of = map(int, match.groups())
        if number >= of:
            last = f"the last of {of} is {of - 1}/{of}" if of else "N is at least 1"
            raise UsageError(f"There is no shard {text}: I counts from 0, and {last}.")
        return cls(number, of)

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"

    def has(self, track_id: str) -> bool:
        """Tell whether a track belongs to this shard.

        Only the id of the file counts, so all excerpts of a file are in one shard, and the file
        is decoded once.
        """
        file_id, _ = split_excerpt(track_id)
        return _digest(file_id) % self.of == self.number


class ShardListing(NamedTuple):
    """A record of what one shard took from a listing.

    With these records `merge` can tell whether its inputs were cut from the same listing and
    cover all of it: the `own` values of all shards add up to `whole`, modulo `DIGEST_RANGE`.
    """

    shard: Shard
    #: The number of tracks in the whole listing.
    total: int
    #: The sum of the digests of all track ids in the listing.
    whole: int
    #: The sum of the digests of the track ids in this shard.
    own: int


def restrict_to_shard(listing: TrackTable, shard: Shard) -> ShardListing:
    """Delete the tracks of all other shards from `listing`, and return a record of what is left.

    The listing must be complete. Labels and columns are then inferred from all tracks, so every
    shard comes to the same conclusions.
    """
    total = len(listing)
    whole = _sum_of_digests(listing)
    listing.database.create_function("is_in_shard", 1, shard.has)
    listing.database.execute("delete from listed where not is_in_shard(track_id)")
    return ShardListing(shard, total, whole, own=_sum_of_digests(listing))


def _sum_of_digests(listing: TrackTable) -> int:
    """Return a checksum of the track ids that does not depend on their order."""
    rows = listing.database.execute("select track_id from listed")
    return sum(_digest(track_id) for (track_id,) in rows) % DIGEST_RANGE


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())
