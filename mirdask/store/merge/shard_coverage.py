"""Which runs a merged table holds, and whether together they cover their collections."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, fields
from itertools import groupby
from typing import Any, Self

from mirdask.corpus.shards import DIGEST_RANGE, Shard
from mirdask.messages import join_first, plural
from mirdask.store.format.run_file import RunFile

_MOST_RANGES_SHOWN = 100


@dataclass(frozen=True)
class RunRecord:
    """What a merged table remembers of one extraction. The fields are keys in its run.json.

    A run without shards is recorded as shard 0 of 1, and has no digests.
    """

    source: str
    #: The run did shard `number` of `of`.
    number: int
    of: int
    complete: bool
    #: When the run last wrote its run.json.
    updated: str
    #: How many tracks the source listed, in all shards together.
    total: int
    #: How many of the run's stored tracks the source did not have any more.
    vanished: int
    #: The sums of the digests of all listed ids, and of the shard's own ids. See `ShardListing`.
    whole: int | None = None
    own: int = 0


def run_records(run: RunFile) -> list[RunRecord]:
    """Return the runs that made a table: those that were merged into it, or else its own run."""
    if run.merged:
        names = [field.name for field in fields(RunRecord)]
        return [RunRecord(**{name: values[name] for name in names}) for values in run.merged]
    shard = Shard.parse(run.shard or "0/1")
    record = RunRecord(
        source=run.source,
        number=shard.number,
        of=shard.of,
        complete=run.complete,
        updated=run.updated,
        total=run.listing.get("total", run.listed),
        vanished=run.vanished,
        whole=run.listing.get("whole"),
        own=run.listing.get("own", 0),
    )
    return [record]


class _ShardSet:
    """The runs of one collection that was cut into `of` shards. It has at least one run."""

    def __init__(self, first: RunRecord) -> None:
        self.of = first.of
        #: The latest record of each shard, by the shard's number.
        self.records = {first.number: first}

    def is_of_collection(self, record: RunRecord) -> bool:
        """Return whether a run listed the same collection as this set's runs.

        Either the source or the digest of the listing must agree. Neither suffices alone, because
        nodes may mount a collection in different places, and it may grow between runs.
        """
        for known in self.records.values():
            has_same_listing = known.whole is not None and known.whole == record.whole
            if known.source == record.source or has_same_listing:
                return True
        return False

    def missing(self) -> list[int]:
        return [number for number in range(self.of) if number not in self.records]

    def unfinished(self) -> list[int]:
        return sorted(number for number, record in self.records.items() if not record.complete)

    def outdated(self) -> list[int]:
        """Return the shards that must run again because the collection changed between the runs.

        If the shards' tracks add up to the latest listing, no shard is outdated. Otherwise every
        shard that saw another listing is.
        """
        if self.of == 1 or self.missing():
            return []
        records = self.records.values()
        last_time = max(record.updated for record in records)
        latest_listings = [record.whole for record in records if record.updated == last_time]
        if sum(record.own for record in records) % DIGEST_RANGE in latest_listings:
            return []
        return sorted(record.number for record in records if record.whole != latest_listings[-1])

    def is_whole(self) -> bool:
        return not (self.missing() or self.unfinished() or self.outdated())

    def total(self) -> int:
        """Return the number of tracks in the largest listing that any of the runs saw."""
        return max(record.total for record in self.records.values())

    def covers(self, other: "_ShardSet") -> bool:
        """Return whether this set holds the whole of the collection that `other` is cut from."""
        is_same_collection = any(map(self.is_of_collection, other.records.values()))
        return is_same_collection and self.is_whole() and self.total() >= other.total()

    def label(self, number: int) -> str:
        """Return a shard as `I/N`, or the source if the run had no shards."""
        return f"{number}/{self.of}" if self.of > 1 else self.records[number].source


class ShardCoverage:
    """Tells which shards a set of runs lacks. `ShardCoverage.of(records)` makes one."""

    def __init__(self, shard_sets: list[_ShardSet]) -> None:
        self._sets = shard_sets
        #: The shards of which there is no run, as `I/N`.
        self.missing: list[str] = []
        #: The shards whose run is unfinished or outdated, as `_ShardSet.label` gives them.
        self.unfinished: list[str] = []
        #: How many tracks the sources list, and how many stored tracks they do not have any more.
        self.listed = 0
        self.vanished = 0
        for shards in shard_sets:
            self.missing += map(shards.label, shards.missing())
            self.unfinished += map(shards.label, sorted({*shards.unfinished(), *shards.outdated()}))
            self.listed += shards.total()
            self.vanished += sum(record.vanished for record in shards.records.values())
        self.complete = not (self.missing or self.unfinished)

    @classmethod
    def of(cls, records: Iterable[RunRecord]) -> Self:
        """Group runs by collection. A later record of a shard replaces an earlier record."""
        all_sets: list[_ShardSet] = []
        for record in records:
            for shards in all_sets:
                if shards.of == record.of and shards.is_of_collection(record):
                    shards.records[record.number] = record
                    break
            else:
                all_sets.insert(0, _ShardSet(record))
        # If a collection is here whole, it does not matter what another cut of it lacks.
        needed_sets: list[_ShardSet] = []
        for shards in sorted(all_sets, key=lambda shards: not shards.is_whole()):
            if not any(other.covers(shards) for other in needed_sets):
                needed_sets.append(shards)
        return cls(needed_sets)

    def records(self) -> list[dict[str, Any]]:
        """Return the runs that count, in the form of `RunFile.merged`."""
        return [asdict(record) for shards in self._sets for record in shards.records.values()]

    def gaps(self) -> list[str]:
        """Return phrases that say what is lacking, such as "missing: 2 shards of 4 (1-2)"."""
        phrases = []
        for shards in self._sets:
            source = next(iter(shards.records.values())).source or "a table without run.json"
            if shards.of == 1:
                if shards.unfinished():
                    phrases.append(f"the run of {source} is unfinished")
                continue
            of_source = f" of {source}" if len(self._sets) > 1 else ""
            for state, numbers in (
                ("missing", shards.missing()),
                ("unfinished", shards.unfinished()),
                ("made from another listing than the latest", shards.outdated()),
            ):
                if numbers:
                    count = plural(len(numbers), "shard")
                    ranges = join_first(_ranges(numbers), _MOST_RANGES_SHOWN)
                    phrases.append(f"{state}{of_source}: {count} of {shards.of} ({ranges})")
        return phrases


def _ranges(numbers: list[int]) -> Iterator[str]:
    """Yield sorted numbers in the form that job arrays take: `3` or `5-8`."""
    # Within a run of consecutive numbers, each number differs from its position by the same amount.
    for _, pairs in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in pairs)
        yield f"{first}-{rest[-1]}" if rest else str(first)
