"""One of N shares of a collection. Which tracks it has is part of the format, and never changes."""

import hashlib
import re
from typing import NamedTuple, Self

from mirdask.corpus.track_table import TrackTable
from mirdask.errors import UsageError

#: Sums of ids' digests wrap here.
DIGEST_RANGE = 1 << 48
_EXCERPT = re.compile(r"#t=[\d.,]+\Z")


class Shard(NamedTuple):
    number: int
    of: int

    @classmethod
    def parse(cls, value: object) -> Self:
        """From `"I/N"` or `(I, N)`."""
        text = "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
        if not (found := re.fullmatch(r"(\d{1,6})/(\d{1,6})", text.strip())):
            raise UsageError(f"--shard must be I/N, such as 0/8 for the first of 8, not {text!r}.")
        number, of = map(int, found.groups())
        if number >= of:
            last = f"the last of {of} is {of - 1}/{of}" if of else "N is at least 1"
            raise UsageError(f"There is no shard {text}: I counts from 0, and {last}.")
        return cls(number, of)

    def __str__(self) -> str:
        return f"{self.number}/{self.of}"

    def has(self, track_id: str) -> bool:
        """By the file's id alone, so that its excerpts share one decode."""
        return _digest(_EXCERPT.sub("", track_id)) % self.of == self.number


class ShardListing(NamedTuple):
    """What a shard took from a listing. The shards' `own` digests add up to the `whole`."""

    shard: Shard
    total: int
    whole: int
    own: int


def restrict_to_shard(listing: TrackTable, shard: Shard) -> ShardListing:
    """Drop the other shards' tracks, once all of them have had their say on labels and columns."""
    total, whole = len(listing), _sum_of(listing)
    listing.database.create_function("is_own", 1, shard.has)
    listing.database.execute("delete from listed where not is_own(track_id)")
    return ShardListing(shard, total, whole, _sum_of(listing))


def _sum_of(listing: TrackTable) -> int:
    ids = listing.database.execute("select track_id from listed")
    return sum(_digest(track_id) for (track_id,) in ids) % DIGEST_RANGE


def _digest(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest())
