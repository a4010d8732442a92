"""Extracting a collection into tables."""

from dataclasses import replace
from typing import Any, Literal

from mirdask.api.observer import LogObserver
from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import Reading, SourceOptions
from mirdask.errors import UsageError
from mirdask.extraction.driver import ExtractionSummary, Work, extract_collection
from mirdask.extraction.growing import Growth
from mirdask.extraction.pump import Observer
from mirdask.features import FAMILIES
from mirdask.job.extraction import NamedSettings, Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.job.sections import named_tables
from mirdask.store.session import ResumeOptions
from mirdask.store.shards import Shard
from mirdask.summary import METHODS
from mirdask.text import Location


def extract(
    source: Location,
    out: Location,
    *,
    features: Names | NamedSettings | None = None,
    segments: Names | NamedSettings | None = None,
    job: Job | JobLike = None,
    clips: bool = False,
    frames: Names | None = None,
    add: bool = False,
    redo: bool = False,
    drop: bool = False,
    shard: str | tuple[int, int] | None = None,
    client: Any = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    retry_failed: bool = False,
    prune: bool = False,
    force_prune: bool = False,
    label_from: Literal["path", "tag"] = "path",
    root: Location | None = None,
    path_column: str | None = None,
    label_column: str | None = None,
    artist_column: str | None = None,
    encoding: str | None = None,
    path_pattern: str | None = None,
    split_column: str | None = None,
    label_level: int | None = None,
    header_rows: int | None = None,
    ragged: bool | None = None,
    excerpts: bool | None = None,
    require_all: bool = False,
    keep_unknown: bool = False,
    observer: Observer | None = None,
) -> ExtractionSummary:
    """Write the features of a folder, manifest, archive or file to `out`. A rerun resumes.

    `features` and `segments` are names, or {name: settings}, and override `job`. `client` is a
    `distributed.Client` of your own, which is left running. A track that cannot be used becomes a
    row of the failures table. `shard`, as `"I/N"` or `(I, N)` with I from 0, does only that share
    of the tracks; `merge` joins the shares. `add`, `redo` and `drop` change the families,
    segments or frames of the table in `out`.
    """
    reading = {name: value for name, value in locals().items() if name in Reading.__annotations__}
    actions = [name for name, chosen in (("add", add), ("redo", redo), ("drop", drop)) if chosen]
    if len(actions) > 1:
        raise UsageError(f"Give --{actions[0]} or --{actions[1]}, not both.")
    given = {"features": features, "segments": segments, "frames": frames}
    growth = _growth(actions[0], load_job(job), given) if actions else None
    # What is to be dropped need not be at hand.
    chosen = load_job(job).extracting(
        None if drop else features, None if drop else segments, frames
    )
    if growth:
        unused = ([], []) if drop else (growth.features, chosen.extraction.segments)
        chosen = replace(chosen, extraction=chosen.extraction.narrowed(*unused))
    dask = DaskOptions(client, scheduler, scheduler_file, workers, chosen.cluster)
    return extract_collection(
        source,
        out,
        Work(chosen.extraction, chosen.limits, dask, frames=chosen.frames),
        SourceOptions(label_from, **reading),
        ResumeOptions(clips, overwrite, retry_failed, prune, force_prune),
        observer or LogObserver(),
        None if shard is None else Shard.parse(shard),
        growth,
    )


def _growth(action: Any, job: Job, given: dict[str, Any]) -> Growth:
    """Of what the flags name or, with none, of all that the job does."""
    if all(value is None for value in given.values()):
        given = {section: job.document.get(section) for section in given}
    tables = {
        section: named_tables(given[section], section) if given[section] is not None else {}
        for section in ("features", "segments")
    }
    stated = {s: named_tables(job.document[s], s) if s in job.document else {} for s in tables}
    detailed = [
        (section, name)
        for section, own in tables.items()
        for name, table in own.items()
        if table or stated[section].get(name) or name not in (*FAMILIES, *METHODS)
    ]
    frames = job.extracting(frames=given["frames"]).frames if given["frames"] else None
    series = frames.series if frames else ()
    return Growth(
        action, tables["features"], tables["segments"], series, detailed, "analysis" in job.document
    )
