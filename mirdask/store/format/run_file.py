"""OUT/run.json, which says what made the tables and whether they are complete."""

import json
import platform
from dataclasses import asdict, dataclass, field, fields
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any, Self

from mirdask.errors import MirdaskError
from mirdask.store.backend.folder import Folder
from mirdask.store.format.schema import FORMAT_VERSION
from mirdask.version import VERSION

RUN_FILE = "run.json"
_LIBRARIES = ("av", "dask", "distributed", "numpy", "pyarrow", "scipy", "soundfile", "soxr")
_SETTINGS_SECTIONS = {"analysis", "features", "segments"}


def library_versions() -> dict[str, str]:
    """Return the versions of mirdask, of Python and of the libraries that an extraction uses."""
    versions = {"mirdask": VERSION, "python": platform.python_version()}
    return versions | {name: version(name) for name in _LIBRARIES}


def refuse_newer(format_version: int, folder: Folder) -> None:
    """Raise MirdaskError if a later release wrote this OUT in a format that is unknown here."""
    if format_version > FORMAT_VERSION:
        raise MirdaskError(
            f"{folder.name} has format version {format_version}, and this mirdask knows versions "
            f"up to {FORMAT_VERSION}. Upgrade mirdask to use it."
        )


@dataclass
class RunFile:
    """The content of run.json: the record of the last extraction or merge into an OUT.

    The fields are the file's keys. A new field needs a default, because earlier files lack it.
    """

    format_version: int
    #: The extraction settings, as `ExtractionSettings.as_dict` gives them.
    settings: dict[str, Any]
    #: The source, without credentials. It is empty if OUT has parts and no run.json.
    source: str = ""
    label_from: str = "path"
    #: How many tracks the source listed.
    listed: int = 0
    #: How many stored tracks the source does not have any more.
    vanished: int = 0
    #: Whether the run reached its end.
    complete: bool = False
    #: When the file was written, in ISO 8601 and UTC.
    updated: str = ""
    versions: dict[str, str] = field(default_factory=dict)
    #: The value of --keep-unknown. It is None in a table of a release that did not record it.
    keep_unknown: bool | None = None
    #: If the run did only one shard, that shard as `I/N`.
    shard: str | None = None
    #: For a shard, the `total`, `whole` and `own` of its `ShardListing`.
    listing: dict[str, int] = field(default_factory=dict)
    #: After a merge, and until the next extraction: each `RunRecord` that the table holds.
    merged: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Folder) -> Self | None:
        """Return OUT's run.json, or None if there is no such file. Unknown keys are ignored."""
        data = folder.read_if_present(RUN_FILE)
        if data is None:
            return None
        try:
            values = json.loads(data)
            refuse_newer(values["format_version"], folder)
            if not _SETTINGS_SECTIONS.issubset(values["settings"]):
                raise KeyError
            names = [known.name for known in fields(cls) if known.name in values]
            return cls(**{name: values[name] for name in names})
        except (ValueError, TypeError, KeyError):
            raise MirdaskError(
                f"{folder.name}/{RUN_FILE} is damaged or belongs to another program. "
                "Move it away, or choose another OUT."
            ) from None

    def encode(self) -> bytes:
        """Set `updated` to the present time, and return the file's bytes."""
        self.updated = datetime.now(UTC).isoformat(timespec="seconds")
        return json.dumps(asdict(self), indent=2).encode() + b"\n"

    def write(self, folder: Folder) -> None:
        """Replace OUT's run.json."""
        folder.write(RUN_FILE, self.encode())
