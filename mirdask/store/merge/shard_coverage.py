"""Which runs a merged table holds, and whether together they are whole."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from itertools import groupby
from typing import Any

from mirdask.corpus.shards import DIGEST_RANGE, Shard
from mirdask.messages import join_first, plural
from mirdask.store.format.run_file import RunFile


@dataclass(frozen=True)
class RunRecord:
    """One run. A run without shards is shard 0 of 1, and has no digests."""

    source: str
    number: int
    of: int
    complete: bool
    updated: str
    total: int
    vanished: int
    whole: int | None = None
    own: int = 0


def run_records(run: RunFile) -> list[RunRecord]:
    if run.merged:
        return [RunRecord(**{f.name: one[f.name] for f in fields(RunRecord)}) for one in run.merged]
    number, of = Shard.parse(run.shard or "0/1")
    listing = {"total": run.listed, **run.listing}
    return [
        RunRecord(
            run.source, number, of, run.complete, run.updated, vanished=run.vanished, **listing
        )
    ]


class _Set(dict[int, RunRecord]):
    """The shards of one collection, by number."""

    def __init__(self, of: int) -> None:
        super().__init__()
        self.of = of

    def is_of_collection(self, piece: RunRecord) -> bool:
        """Nodes may mount a collection in different places, and it may grow between runs."""
        return any(
            one.source == piece.source or (one.whole is not None and one.whole == piece.whole)
            for one in self.values()
        )

    def missing(self) -> list[int]:
        return [number for number in range(self.of) if number not in self]

    def unfinished(self) -> list[int]:
        return sorted(number for number, piece in self.items() if not piece.complete)

    def outdated(self) -> list[int]:
        """If the shares do not add up to the latest listing, those taken from another."""
        if self.of == 1 or self.missing():
            return []
        last = max(piece.updated for piece in self.values())
        latest = [piece.whole for piece in self.values() if piece.updated == last]
        if sum(piece.own for piece in self.values()) % DIGEST_RANGE in latest:
            return []
        return sorted(number for number, piece in self.items() if piece.whole != latest[-1])

    def is_whole(self) -> bool:
        return not (self.missing() or self.unfinished() or self.outdated())

    def total(self) -> int:
        return max(piece.total for piece in self.values())

    def covers(self, other: "_Set") -> bool:
        is_same = any(map(self.is_of_collection, other.values()))
        return is_same and self.is_whole() and self.total() >= other.total()


class ShardCoverage:
    """A later piece stands for an earlier one of the same shard."""

    def __init__(self, pieces: Iterable[RunRecord]) -> None:
        sets: list[_Set] = []
        for piece in pieces:
            own = next((s for s in sets if s.of == piece.of and s.is_of_collection(piece)), None)
            if own is None:
                sets.insert(0, own := _Set(piece.of))
            own[piece.number] = piece
        # A collection that is here whole lacks nothing, however else it was cut as well.
        self._sets: list[_Set] = []
        for one in sorted(sets, key=lambda one: not one.is_whole()):
            if not any(other.covers(one) for other in self._sets):
                self._sets.append(one)
        self.missing = [f"{n}/{one.of}" for one in self._sets for n in one.missing()]
        self.unfinished = [
            f"{n}/{one.of}" if one.of > 1 else one[n].source
            for one in self._sets
            for n in sorted({*one.unfinished(), *one.outdated()})
        ]
        self.complete = not (self.missing or self.unfinished)
        self.listed = sum(one.total() for one in self._sets)
        self.vanished = sum(piece.vanished for one in self._sets for piece in one.values())

    def records(self) -> list[dict[str, Any]]:
        return [asdict(piece) for one in self._sets for piece in one.values()]

    def gaps(self) -> list[str]:
        """One phrase for each kind of thing that is lacking."""
        phrases = []
        for one in self._sets:
            source = next(iter(one.values())).source or "a table without run.json"
            if one.of == 1:
                phrases += [f"the run of {source} is unfinished"] * len(one.unfinished())
                continue
            where = f" of {source}" if len(self._sets) > 1 else ""
            for numbers, state in (
                (one.missing(), "missing"),
                (one.unfinished(), "unfinished"),
                (one.outdated(), "made from another listing than the latest"),
            ):
                if numbers:
                    which = join_first(_ranges(numbers), 100)
                    phrases.append(
                        f"{state}{where}: {plural(len(numbers), 'shard')} of {one.of} ({which})"
                    )
        return phrases


def _ranges(numbers: list[int]) -> Iterable[str]:
    """As job arrays write them: 3 or 5-8."""
    for _, run in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        first, *rest = (number for _, number in run)
        yield f"{first}-{rest[-1]}" if rest else str(first)
