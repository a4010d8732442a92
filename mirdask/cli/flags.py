"""The arguments and flags that several commands share, and the helpers that declare them.

Typer reads a flag's name and help from the annotation of a parameter. So each shared flag is an
`Annotated` type, and a command takes it by writing, for example, `clips: flags.Clips = False`.

A flag's help is written in full sentences, and states the default in words. The parameter's own
default is usually None, which lets the job file or the Python interface decide.
"""

from enum import StrEnum
from typing import Annotated, Any

from typer import Argument, Option

from mirdask.features import DEFAULT_FAMILIES, FAMILIES
from mirdask.summary import METHODS


class RowFormat(StrEnum):
    """The ways in which `query` and `similar` can print their rows."""

    table = "table"
    csv = "csv"
    json = "json"


def argument(placeholder: str, help_text: str) -> Any:
    """Declare a positional argument, which the help shows as `placeholder`."""
    return Argument(metavar=placeholder, help=help_text, show_default=False)


def option(name: str, placeholder: str, help_text: str) -> Any:
    """Declare a flag that takes a value, which the help shows as `placeholder`."""
    return Option(name, metavar=placeholder, help=help_text, show_default=False)


def switch(name: str, help_text: str) -> Any:
    """Declare a flag without a value. A name such as "--audio/--no-audio" declares a pair."""
    return Option(name, help=help_text, show_default=False)


def comma_joined(values: list[str] | None) -> str | None:
    """Join the values of a repeated flag, so that `--features a --features b` means "a,b"."""
    return ",".join(values) if values else None


Source = Annotated[
    str,
    argument(
        "SOURCE",
        "The collection to read, as a path or a URL. It can be a folder of audio, an archive, one "
        "audio file, or a manifest, which is a file that lists tracks (such as a CSV file or a "
        "playlist).",
    ),
]
NewOut = Annotated[
    str,
    argument(
        "OUT",
        "The folder to write the tables to, as a path or a URL. It can be a new folder, or the OUT "
        "of an earlier run.",
    ),
]
ExistingOut = Annotated[
    str, argument("OUT", "The folder that `mirdask extract` wrote, as a path or a URL.")
]
Model = Annotated[
    str,
    argument(
        "MODEL", "The model.skops file that `mirdask train` saved, or the OUT that holds this file."
    ),
]
TrackFile = Annotated[str, argument("TRACK", "The audio file to read, as a path or a URL.")]

Features = Annotated[
    list[str] | None,
    option(
        "--features",
        "A,B",
        "The feature families to compute. A family is a group of related columns. Choose from "
        f"{', '.join(FAMILIES)}, or give your own function or Family class as FILE.py:NAME. "
        "The default is the "
        f"job's families, or else {','.join(DEFAULT_FAMILIES)}.",
    ),
]
Segments = Annotated[
    list[str] | None,
    option(
        "--segments",
        "A,B",
        "The stretches of each track to analyse, each of which gets its own row. Choose from "
        f"{', '.join(METHODS)}, or name a segment that the job defines. The default is the job's "
        "segments, or else full, which is the whole track.",
    ),
]
Frames = Annotated[
    list[str] | None,
    option(
        "--frames",
        "A,B",
        "Also write these series, with values for every frame of audio, to OUT/frames. Choose from "
        "mfcc, logmel, chroma and osc.",
    ),
]
Clips = Annotated[
    bool,
    switch(
        "--clips",
        "Also write the audio of each segment to OUT/clips, except for the segments full and "
        "windows.",
    ),
]
Strict = Annotated[
    bool,
    switch(
        "--strict",
        "Exit with status 1 if any track failed. By default the status is 0 as long as some track "
        "could be used.",
    ),
]
ModelFeatureCode = Annotated[
    list[str] | None,
    option(
        "--features",
        "FILE.py:NAME",
        "The code of your own feature family, if the model was trained with one. A model file "
        "holds no code, so you must name it again.",
    ),
]
ModelSegmentCode = Annotated[
    list[str] | None,
    option(
        "--segments",
        "FILE.py:NAME",
        "The code of your own summariser, if the model was trained with one.",
    ),
]
ScoresAsJson = Annotated[
    bool, switch("--json", "Print the scores as one JSON object instead of as text.")
]
Format = Annotated[
    RowFormat,
    option(
        "--format",
        "FORMAT",
        "The format of the rows: table (aligned columns), csv, or json (one array of objects). "
        "The default is table.",
    ),
]
