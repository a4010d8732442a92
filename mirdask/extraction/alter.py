"""--add, --redo and --drop: what a table is to become, and extracting only what it lacks."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Literal

from mirdask.corpus.listing import Listing
from mirdask.errors import UsageError
from mirdask.extraction.dispatch.pool import WorkerPool
from mirdask.extraction.plan.table_update import TableUpdate
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.features.frames import FrameSettings
from mirdask.job.extraction import ExtractionSettings
from mirdask.messages import join_first, suggest
from mirdask.store.backend.folder import Folder
from mirdask.store.edit.alter import SIDE_TABLES, TableRewriter, clear_side_tables, open_side_table
from mirdask.store.format.parts import list_parts, read_ledger
from mirdask.store.format.schema import FEATURES, TableSchema
from mirdask.store.writer import Writer


@dataclass(frozen=True)
class Alteration:
    action: Literal["add", "redo", "drop"]
    #: The names that were given, and those among them that came with settings or code.
    features: Collection[str] = ()
    segments: Collection[str] = ()
    frames: Collection[str] = ()
    detailed: Collection[tuple[str, str]] = ()
    states_analysis: bool = False

    def __post_init__(self) -> None:
        if not (self.features or self.segments or self.frames):
            raise UsageError(f"--{self.action} needs --features, --segments or --frames.")

    def targets(
        self, given: ExtractionSettings, stored: ExtractionSettings
    ) -> tuple[ExtractionSettings, ExtractionSettings]:
        """What stays of the table's settings, and what they become."""
        if self.states_analysis and given.analysis != stored.analysis:
            raise UsageError("The job's [analysis] is not the table's. Extract into another OUT.")
        segments = _with_sweeps(self.segments, [*stored.segments, *given.segments])
        given = given.narrowed(self.features, segments)
        if self.action != "add":
            for name in set(self.features) - stored.features.keys():
                raise UsageError(
                    f"The table has no family {name!r}. {suggest(name, stored.features)}"
                )
            for name in self.segments:
                if not _with_sweeps([name], stored.segments):
                    raise UsageError(
                        f"The table has no segment {name!r}. {suggest(name, stored.segments)}"
                    )
        _, changed, _ = given.compared_with(stored)
        if self.action == "add":
            if refused := [name for section, name in changed if (section, name) in self.detailed]:
                raise UsageError(
                    f"The table has {join_first(refused)} with other settings or code. Use --redo."
                )
            kept = stored
            given = given.narrowed(
                [n for n in given.features if ("features", n) not in changed],
                [n for n in given.segments if ("segments", n) not in changed],
            )
        else:
            kept = stored.narrowed(
                stored.features.keys() - self.features, stored.segments.keys() - segments
            )
        if self.action == "drop":
            if not kept.features or not kept.segments:
                raise UsageError(
                    "A table needs a family and a segment. Add another first, with --add."
                )
            return kept, kept
        order = list(stored.segments | given.segments)
        methods = kept.segments | given.segments
        whole = replace(
            kept,
            features=kept.features | given.with_names_of(stored).features,
            segments={name: methods[name] for name in order if name in methods},
        )
        for family in whole.features.values():
            try:
                family.check(whole.analysis.grid)
            except ValueError as error:
                raise UsageError(f"With the table's [analysis], {error}.") from None
        return kept, whole

    def frames_after(
        self, given: FrameSettings | None, stored: FrameSettings | None
    ) -> FrameSettings | None:
        if not self.frames or not given:
            return stored
        held = stored.series if stored else ()
        if self.action == "drop":
            series = [name for name in held if name not in given.series]
        else:
            series = [*held, *given.series]
        base = given if self.action == "redo" or not stored else stored
        return (
            FrameSettings.parse(base.model_dump() | {"series": series}, "frames")
            if series
            else None
        )


def _with_sweeps(names: Collection[str], among: Collection[str]) -> set[str]:
    return {one for one in among for name in names if f"{one}.".startswith(f"{name}.")}


def grow(
    folder: Folder,
    listing: Listing,
    session: TableUpdate,
    crew: WorkerPool,
    kept: ExtractionSettings,
    whole: ExtractionSettings,
    trusted: Callable[[ExtractionSettings], ExtractionSettings],
) -> int:
    """Returns how many tracks were decoded. `session` is on the table as it is."""
    wanted = [
        whole.narrowed(whole.features.keys() - kept.features, kept.segments),
        whole.narrowed(whole.features, whole.segments.keys() - kept.segments),
    ]
    recipes = [
        TrackSpec(trusted(one), partial=True) if one.features and one.segments else None
        for one in wanted
    ]
    TableSchema(whole, [])  # which refuses columns of one name
    session.begin()
    annexes: list[Folder | None] = []
    decoded = 0
    for name, recipe in zip(SIDE_TABLES, recipes, strict=True):
        annexes.append(annex := open_side_table(folder, name, recipe.settings) if recipe else None)
        if annex and recipe:
            decoded = max(decoded, _fill(annex, listing, session, crew, recipe))
    TableRewriter(folder, kept, whole).apply(annexes)
    clear_side_tables(folder)
    return decoded


def _fill(
    annex: Folder, listing: Listing, session: TableUpdate, crew: WorkerPool, recipe: TrackSpec
) -> int:
    database, done = listing.database, list_parts(annex, FEATURES)
    database.execute(
        "create table if not exists grown (track_id, stamp, primary key (track_id, stamp))"
    )
    database.execute("delete from grown")
    for part in done:
        entries = read_ledger(annex, part).select(["track_id", "stamp"]).to_pylist()
        database.executemany("insert or ignore into grown values (:track_id, :stamp)", entries)
    tracks, total = session.plan.current("(track_id, listed.stamp) not in (select * from grown)")
    writer = Writer(annex, TableSchema(recipe.settings, []), (), "none", "")
    if total:
        crew.run(
            tracks,
            total,
            lambda results: writer.commit(results, {}),
            recipe=recipe,
            proven=bool(done),
            ready=session.announce,
        )
    return total
