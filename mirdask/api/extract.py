"""`extract`: writing the features of a collection to tables."""

from dataclasses import replace
from typing import Any, Literal

from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.shards import Shard
from mirdask.errors import UsageError
from mirdask.extraction.config import RunConfig
from mirdask.extraction.plan.alteration import Action, Alteration
from mirdask.extraction.plan.options import ResumeOptions
from mirdask.extraction.result import ExtractionSummary
from mirdask.extraction.run import extract_collection
from mirdask.files.urls import Location
from mirdask.job.file import Job, JobLike, load_job
from mirdask.job.sections import NamedSettings, Names
from mirdask.messages import Observer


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
        The parts of each track that get a row: "full", "begin", "middle", "end", "windows" or a
        summariser. A dict also gives settings, as in `{"middle": {"seconds": 10}}`.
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
        "I/N" or (I, N), with I from 0: process only shard I of N. `merge` joins the shards.
    client : distributed.Client, optional
        A Dask client, which is left running. By default a local cluster is started and stopped.
    scheduler : str, optional
        The address of a Dask scheduler, or "threads", "processes" or "synchronous".
    scheduler_file : str, optional
        The file that `dask scheduler --scheduler-file` wrote.
    workers : int, optional
        The number of workers in the local cluster. By default there is one for each core.
    overwrite : bool, default False
        Delete what mirdask wrote to `out`, and start anew.
    retry_failed : bool, default False
        Try again the tracks that were missing or unreadable, timed out or crashed.
    prune, force_prune : bool, default False
        Remove the rows of files that are gone. `prune` refuses to remove more than half of
        the table, and `force_prune` does not.
    label_from : {"path", "tag"}, default "path"
        Labels come from the folders or the manifest, or from the genre tag.
    root : path or URL, optional
        Where a manifest's audio is. By default the manifest's folder.
    path_column, label_column, artist_column, split_column : str, optional
        The manifest's column for that role, or "none". By default it is inferred.
    encoding : str, optional
        The manifest's text encoding. By default UTF-8, UTF-16 or else Windows-1252.
    path_pattern : str, optional
        Builds each path from columns, as "{fold}/{id:06d}.wav".
    label_level, header_rows : int, optional
        The level of folders that is the label, and the manifest's rows of column names. 0 is none;
        by default they are inferred.
    ragged, excerpts : bool, optional
        Whether extra values join the last column, and whether start and end times cut the files. By
        default they are inferred.
    require_all : bool, default False
        Record every manifest line without a file as a failure, even if most lines lack one.
    keep_unknown : bool, default False
        Keep labels such as "Unknown" and "Other". By default they count as no label.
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
    action = _chosen_action(add=add, redo=redo, drop=drop)
    chosen = load_job(job)
    alteration = None
    if action:
        names = {"features": features, "segments": segments, "frames": frames}
        alteration = Alteration.requested(action, chosen, names)
    if drop:  # the code of what is to be dropped need not be available
        features = segments = None
    chosen = chosen.with_extraction(features, segments, frames)
    source_options = SourceOptions(
        label_from=label_from,
        root=root,
        path_column=path_column,
        label_column=label_column,
        artist_column=artist_column,
        encoding=encoding,
        path_pattern=path_pattern,
        split_column=split_column,
        label_level=label_level,
        header_rows=header_rows,
        ragged=ragged,
        excerpts=excerpts,
        require_all=require_all,
        keep_unknown=keep_unknown,
    )
    dask = DaskOptions(client, scheduler, scheduler_file, workers)
    config = replace(
        RunConfig.for_job(chosen, dask, source_options, observer),
        settings=alteration.settings_to_load(chosen.extraction)
        if alteration
        else chosen.extraction,
        resume=ResumeOptions(clips, overwrite, retry_failed, prune, force_prune),
        frames=chosen.frames,
        shard=None if shard is None else Shard.parse(shard),
        alteration=alteration,
    )
    return extract_collection(source, out, config)


def _chosen_action(*, add: bool, redo: bool, drop: bool) -> Action | None:
    """Return the action that is set, if any, and refuse more than one."""
    flags: dict[Action, bool] = {"add": add, "redo": redo, "drop": drop}
    actions = [action for action, is_set in flags.items() if is_set]
    if len(actions) > 1:
        raise UsageError(f"Give --{actions[0]} or --{actions[1]}, not both.")
    return actions[0] if actions else None
