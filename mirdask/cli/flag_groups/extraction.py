"""The groups of flags on reading a source, resuming a run, workers and limits."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

from mirdask.cli.flag_groups.group import FlagGroup
from mirdask.cli.flags import option, switch


@dataclass(frozen=True)
class SourceFlags(FlagGroup):
    """The flags that say how to read a manifest, and how to find the files that it lists."""

    heading = "Reading a manifest"

    root: Annotated[
        str | None,
        option(
            "--root",
            "FOLDER",
            "The folder or archive that holds the audio which the manifest lists. The default is "
            "the manifest's own folder.",
        ),
    ] = None
    path_column: Annotated[
        str | None,
        option(
            "--path-column",
            "NAME",
            "The column that holds the path or the id of each file. By default it is inferred.",
        ),
    ] = None
    path_pattern: Annotated[
        str | None,
        option(
            "--path-pattern",
            "TEXT",
            'Build each path from columns, with a pattern such as "{fold}/{id:06d}.wav".',
        ),
    ] = None
    encoding: Annotated[
        str | None,
        option(
            "--encoding",
            "NAME",
            "The text encoding of the manifest, such as cp1251. By default UTF-8 and UTF-16 are "
            "recognised, and other text is read as Windows-1252.",
        ),
    ] = None
    header_rows: Annotated[
        int | None,
        option(
            "--header-rows",
            "N",
            "The number of rows that hold column names, or 0 if there is no header. By default it "
            "is inferred.",
        ),
    ] = None
    ragged: Annotated[
        bool | None,
        switch(
            "--ragged/--no-ragged",
            "Join the extra values of an overlong row to its last column, as for a list of tags. "
            "By default this is inferred.",
        ),
    ] = None
    excerpts: Annotated[
        bool | None,
        switch(
            "--excerpts/--no-excerpts",
            "Cut each file at the start and end times in the manifest. By default this is "
            "inferred.",
        ),
    ] = None
    require_all: Annotated[
        bool,
        switch(
            "--require-all",
            "Count every row whose file is not found as a failure. By default such rows are left "
            "out if the audio seems to be a subset of the manifest.",
        ),
    ] = False


class LabelSource(StrEnum):
    """The choices of `--label-from`."""

    path = "path"
    tag = "tag"


@dataclass(frozen=True)
class LabelFlags(FlagGroup):
    """The flags that say where each track's label, artist and split come from."""

    heading = "Labels, artists and splits"

    label_from: Annotated[
        LabelSource,
        option(
            "--label-from",
            "path|tag",
            "Where the labels come from: path means the folder names or the manifest, and tag "
            "means the genre tag of each file. The default is path.",
        ),
    ] = LabelSource.path
    label_column: Annotated[
        str | None,
        option(
            "--label-column",
            "NAME",
            'The manifest\'s column that holds the labels, or "none" for no labels. By default it '
            "is inferred.",
        ),
    ] = None
    label_level: Annotated[
        int | None,
        option(
            "--label-level",
            "N",
            "The level of folders whose names are the labels. Level 1 is directly below SOURCE, "
            "and 0 means no labels. By default it is inferred.",
        ),
    ] = None
    artist_column: Annotated[
        str | None,
        option(
            "--artist-column",
            "NAME",
            'The manifest\'s column that holds the artists, or "none" for no such column. By '
            "default it is inferred.",
        ),
    ] = None
    split_column: Annotated[
        str | None,
        option(
            "--split-column",
            "NAME",
            'The manifest\'s column that assigns each track to train, test or a fold, or "none" '
            "for no split. By default it is inferred.",
        ),
    ] = None
    keep_unknown: Annotated[
        bool,
        switch(
            "--keep-unknown",
            "Keep genres such as Unknown and Other as labels. By default they count as no label.",
        ),
    ] = False


@dataclass(frozen=True)
class ResumeFlags(FlagGroup):
    """The flags that say what to do with the rows of an earlier run."""

    heading = "When OUT already holds a table"

    overwrite: Annotated[
        bool,
        switch(
            "--overwrite",
            "Delete what mirdask wrote to OUT, and start again. By default the run resumes.",
        ),
    ] = False
    retry_failed: Annotated[
        bool,
        switch(
            "--retry-failed",
            "Try again the tracks that were missing or unreadable, that timed out or that crashed.",
        ),
    ] = False
    prune: Annotated[
        bool,
        switch(
            "--prune",
            "Remove the rows of tracks that are gone from SOURCE. By default they are kept.",
        ),
    ] = False
    force_prune: Annotated[
        bool,
        switch(
            "--force-prune",
            "Prune even if more than half of the table would be removed, which --prune refuses.",
        ),
    ] = False


@dataclass(frozen=True)
class DaskFlags(FlagGroup):
    """The flags that say where the work runs."""

    heading = "Where the work runs"

    workers: Annotated[
        int | None,
        option(
            "--workers",
            "N",
            "The number of workers to start on this machine. The default is one for each core.",
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        option(
            "--scheduler",
            "ADDRESS",
            "Run on the Dask cluster at this address, such as tcp://host:8786 or tls://host:8786. "
            "Or give threads or processes to run on this machine without a cluster, or "
            "synchronous to do one thing at a time.",
        ),
    ] = None
    scheduler_file: Annotated[
        str | None,
        option(
            "--scheduler-file",
            "FILE",
            "Run on the Dask cluster whose scheduler wrote its address to this file.",
        ),
    ] = None


@dataclass(frozen=True)
class LimitFlags(FlagGroup):
    """The flags that override the job's `[limits]` table."""

    heading = "Limits for each track"

    max_seconds: Annotated[
        float | None,
        option(
            "--max-seconds",
            "SECONDS",
            "Count a track as a failure if its audio is longer than this. The default is 14400, "
            "which is four hours.",
        ),
    ] = None
    timeout: Annotated[
        float | None,
        option(
            "--timeout",
            "SECONDS",
            "Count a track as a failure if the work on it takes longer than this. The default is "
            "600.",
        ),
    ] = None
    full_check: Annotated[
        bool | None,
        switch(
            "--full-check",
            "Decode the whole of each file, to find damage anywhere in it. By default mirdask may "
            "decode only the stretch that it analyses.",
        ),
    ] = None
