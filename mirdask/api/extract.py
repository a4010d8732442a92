"""Extracting a collection into tables."""

from dataclasses import replace
from typing import Any, Literal

from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import SourceKeywords, SourceOptions
from mirdask.corpus.shards import Shard
from mirdask.errors import UsageError
from mirdask.extraction.alter import Alteration
from mirdask.extraction.dispatch.pool import Work
from mirdask.extraction.plan.table_update import ResumeOptions
from mirdask.extraction.result import ExtractionSummary
from mirdask.extraction.run import extract_collection
from mirdask.features import FAMILIES
from mirdask.files.urls import Location
from mirdask.job.extraction import NamedSettings, Names
from mirdask.job.file import Job, JobLike, load_job
from mirdask.job.sections import named_tables
from mirdask.messages import LogObserver, Observer
from mirdask.summary import METHODS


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
    """Write the features of a collection to Parquet tables. The same call again resumes.

    A track that cannot be used becomes a row of the failures table, and raises nothing.

    Parameters
    ----------
    source : path or URL
        A folder, manifest, archive or audio file.
    out : path or URL
        The folder of the tables: a new one, or one from an earlier run.
    features : str, list or dict, default "mfcc,osc,omsc,cmm"
        Names of families, functions `f(signal, sample_rate)`, or `{name: settings}`.
    segments : str, list or dict, default "full"
        What of each track gets a row: "full", "begin", "middle", "end", "windows" or a summariser,
        or such as `{"middle": {"seconds": 10}}`.
    job : str, path or dict, optional
        A shipped job's name, a TOML file, or a dict of that shape. Other arguments override it.
        Limits are set here: `{"limits": {"timeout": 60}}`, in seconds.
    clips : bool, default False
        Also write each summary as audio.
    frames : str or list, optional
        Per-frame series to write, among "mfcc", "logmel", "chroma" and "osc".
    add, redo, drop : bool, default False
        Add the given features, segments or frames to the table, compute them again, or remove them.
    shard : str or tuple, optional
        "I/N" or (I, N), with I from 0: do only that share. `merge` joins the shares.
    client : distributed.Client, optional
        Your own, which is left running. By default a local cluster is started and stopped.
    scheduler : str, optional
        An address, or "threads", "processes" or "synchronous".
    scheduler_file : str, optional
        As `dask scheduler` writes it.
    workers : int, optional
        Of the local cluster. By default one a core.
    overwrite : bool, default False
        Delete what mirdask wrote to `out`, and start anew.
    retry_failed : bool, default False
        Try again the tracks that were missing or unreadable, timed out or crashed.
    prune, force_prune : bool, default False
        Remove the rows of files that are gone. Only the second may take most of the table.
    label_from : {"path", "tag"}, default "path"
        Labels come from the folders or the manifest, or from the genre tag.
    root : path or URL, optional
        Where a manifest's audio is. By default the manifest's folder.
    path_column, label_column, artist_column, split_column : str, optional
        The manifest's column for that role, or "none". By default it is inferred.
    encoding : str, optional
        The manifest's. By default UTF-8, UTF-16 or else Windows-1252.
    path_pattern : str, optional
        Builds each path from columns, as "{fold}/{id:06d}.wav".
    label_level, header_rows : int, optional
        The level of folders that is the label, and the manifest's rows of column names. 0 is none;
        by default they are inferred.
    ragged, excerpts : bool, optional
        Whether extra values join the last column, and whether start and end times cut the files. By
        default they are inferred.
    require_all : bool, default False
        Each line without a file is a failure, even if most lack one.
    keep_unknown : bool, default False
        Unknown and Other are genres too.
    observer : object, optional
        Has `note(message)` and `progress(done, total)`. By default messages go to the logger
        `mirdask`.

    Returns
    -------
    ExtractionSummary
        `processed` counts this run's tracks; `tracks`, `rows`, `hours`, `labels` and `failures`
        describe the table.

    Raises
    ------
    UsageError
        An argument, the job or the manifest is wrong.
    MirdaskError
        The run cannot go on, or `out` has other settings. What was finished is kept.

    Examples
    --------
    >>> mirdask.extract("music", "table", features="mfcc,osc", scheduler="threads").tracks
    24
    """
    reading = {
        name: value for name, value in locals().items() if name in SourceKeywords.__annotations__
    }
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


def _growth(action: Any, job: Job, given: dict[str, Any]) -> Alteration:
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
    return Alteration(
        action, tables["features"], tables["segments"], series, detailed, "analysis" in job.document
    )
