"""The arguments and flags that several commands share."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option

from mirdask.features import DEFAULT_FAMILIES, FAMILIES
from mirdask.summary import METHODS


class LabelSource(StrEnum):
    path = "path"
    tag = "tag"


class RowFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def flag(name: str, text: str, value: str | None = None) -> Any:
    return Option(f"--{name}", help=text, metavar=value, show_default=False)


def argument(name: str, text: str) -> Any:
    return Argument(metavar=name, help=text, show_default=False)


def joined(values: list[str] | None) -> str | None:
    """A list flag may be repeated, and then means all its values."""
    return ",".join(values) if values else None


Names = list[str] | None
Text = str | None
Whole = int | None
Number = float | None

Source = Annotated[str, argument("SOURCE", "A folder, a manifest or one file; a path or a URL.")]
Out = Annotated[str, argument("OUT", "The folder of the tables; a path or a URL.")]
TrackFile = Annotated[str, argument("TRACK", "An audio file.")]
JobName = Annotated[Text, flag("job", "A TOML job file or a shipped job's name.", "JOB")]
AsJson = Annotated[bool, flag("json", "Print JSON.")]
Format = Annotated[RowFormat, Option("--format", help="How to print the rows.")]

_FAMILIES = f"Families among {', '.join(FAMILIES)}. Default: {','.join(DEFAULT_FAMILIES)}."
Features = Annotated[Names, flag("features", _FAMILIES, "A,B")]
Segments = Annotated[
    Names, flag("segments", f"Among {', '.join(METHODS)}, or the job's. Default: full.", "A,B")
]
Clips = Annotated[bool, flag("clips", "Write each summary as audio under OUT/clips.")]
Overwrite = Annotated[bool, flag("overwrite", "Delete what mirdask wrote to OUT, and start anew.")]
RetryFailed = Annotated[
    bool, flag("retry-failed", "Retry tracks that were missing, unreadable, timed out or crashed.")
]
Prune = Annotated[bool, flag("prune", "Remove the rows of files that are gone.")]
ForcePrune = Annotated[bool, flag("force-prune", "Prune, even if most of the table goes.")]
Strict = Annotated[bool, flag("strict", "Exit with 1 if any track failed.")]
MaxSeconds = Annotated[Number, flag("max-seconds", "Refuse longer tracks. Default: 14400.", "S")]
Timeout = Annotated[Number, flag("timeout", "Seconds of work for one track. Default: 600.", "S")]

LabelFrom = Annotated[
    LabelSource, Option("--label-from", help="The first folder or manifest, or the genre tag.")
]
Root = Annotated[Text, flag("root", "Where a manifest's relative paths start.", "FOLDER")]
PathColumn = Annotated[Text, flag("path-column", "The manifest's column of paths.", "NAME")]
LabelColumn = Annotated[Text, flag("label-column", "The manifest's column of labels.", "NAME")]
ArtistColumn = Annotated[Text, flag("artist-column", "The manifest's column of artists.", "NAME")]
Encoding = Annotated[Text, flag("encoding", "The manifest's encoding, such as cp1251.", "NAME")]

Workers = Annotated[Whole, flag("workers", "Local workers. Default: one a core.", "N")]
Scheduler = Annotated[
    Text, flag("scheduler", "tcp://…, tls://…, threads, processes or synchronous.", "ADDRESS")
]
SchedulerFile = Annotated[Text, flag("scheduler-file", "A Dask scheduler file.", "FILE")]

_MODELS = "shrinkage-lda (default), lda, lda-nn, nn, svm, tuned-svm, logistic, msa or ensemble."
Models = Annotated[Names, flag("model", f"{_MODELS} Several are compared.", "A,B")]
Protocol = Annotated[Text, flag("protocol", "kfold (default), holdout, draws or column.", "NAME")]
Folds = Annotated[Whole, flag("folds", "Folds of kfold. Default: 5.", "N")]
Repeats = Annotated[Whole, flag("repeats", "Repeats of the protocol. Default: 1.", "N")]
GroupBy = Annotated[
    Text, flag("group-by", "Keep apart: artist (default when known), none or a column.", "NAME")
]
Seed = Annotated[Whole, flag("seed", "Seeds the splits. Default: 0.", "N")]
