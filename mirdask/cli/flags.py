"""The arguments and flags that several commands share."""

from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option

from mirdask.features import DEFAULT_FAMILIES, FAMILIES
from mirdask.summary import METHODS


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

Source = Annotated[str, argument("SOURCE", "A folder, manifest, archive or file; a path or a URL.")]
Out = Annotated[str, argument("OUT", "The folder of the tables; a path or a URL.")]
Model = Annotated[str, argument("MODEL", "A model.skops file, or the OUT that holds one.")]
OwnFeatures = Annotated[Names, flag("features", "Your own, if the model has any.", "FILE.py:NAME")]
OwnSegments = Annotated[Names, flag("segments", "Your own summariser, likewise.", "FILE.py:NAME")]
TrackFile = Annotated[str, argument("TRACK", "An audio file.")]
JobName = Annotated[
    Text, flag("job", "A TOML file, or a shipped job such as genre or catalogue.", "JOB")
]
AsJson = Annotated[bool, flag("json", "Print JSON.")]
Format = Annotated[RowFormat, Option("--format", help="How to print the rows.")]

_FAMILIES = f"Among {', '.join(FAMILIES)}, or FILE.py:FUNCTION."
_FAMILIES += f" Default: {','.join(DEFAULT_FAMILIES)}."
Features = Annotated[Names, flag("features", _FAMILIES, "A,B")]
Segments = Annotated[
    Names, flag("segments", f"Among {', '.join(METHODS)}, or the job's. Default: full.", "A,B")
]
Frames = Annotated[Names, flag("frames", "Write mfcc, logmel, chroma or osc to OUT/frames.", "A,B")]
Clips = Annotated[bool, flag("clips", "Write each summary as audio under OUT/clips.")]
Strict = Annotated[bool, flag("strict", "Exit with 1 if any track failed.")]
