"""Finding, reading and validating a job file."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from mirdask.audio.limits import Limits
from mirdask.errors import UsageError
from mirdask.features.frames import FrameSettings
from mirdask.files.urls import Location
from mirdask.job.cluster import ClusterSettings
from mirdask.job.extraction import ExtractionSettings
from mirdask.job.sections import NamedSettings, Names, named_tables, split_names
from mirdask.job.training import (
    DEFAULT_MODEL,
    LabelSettings,
    ModelSettings,
    TrainSettings,
    parse_model,
)
from mirdask.messages import describe_error, suggest
from mirdask.text import marked_encoding

#: A job as the user gives it: a path, the name of a shipped job, a mapping, or None for defaults.
JobLike = Location | Mapping[str, Any] | None

_SECTIONS = (
    "description",
    "analysis",
    "features",
    "segments",
    "frames",
    "labels",
    "models",
    "train",
    "limits",
    "cluster",
)
#: For each setting that implies a protocol, the protocols that read it. The first is the default.
_PROTOCOLS_READING = {
    "folds": ("kfold",),
    "test_share": ("holdout", "draws"),
    "split_column": ("column",),
}


@dataclass(frozen=True)
class Job:
    """A validated job, with one field for each section or group of sections.

    Flags and keyword arguments override a job through the methods that return a changed copy.
    These edit `document` and validate it again, so an override is checked as the file was.
    """

    #: The job as it was written, with any overrides but without defaults.
    document: Mapping[str, Any]
    extraction: ExtractionSettings
    train: TrainSettings
    #: The models to compare, by name: those in `train.models`, or else all under `[models]`.
    models: dict[str, ModelSettings]
    limits: Limits
    #: None if the job asks no batch system for workers.
    cluster: ClusterSettings | None
    labels: LabelSettings
    #: None if the job stores no frames.
    frames: FrameSettings | None

    @classmethod
    def parse(cls, document: Mapping[str, Any]) -> Self:
        """Validate a job's sections and fill in their defaults, without running any user code."""
        for key in document:
            if key not in _SECTIONS:
                raise UsageError(f"Unknown key {key}. {suggest(key, _SECTIONS)}")
        train = TrainSettings.parse(document.get("train", {}), "train")
        model_tables = named_tables(document.get("models", DEFAULT_MODEL), "models")
        defined = {name: parse_model(name, table) for name, table in model_tables.items()}
        compared = train.models or defined
        cluster = document.get("cluster")
        frames = document.get("frames")
        return cls(
            document=document,
            extraction=ExtractionSettings.parse(document),
            train=train,
            models={name: defined.get(name) or parse_model(name, {}) for name in compared},
            limits=Limits.parse(document.get("limits", {}), "limits"),
            cluster=None if cluster is None else ClusterSettings.parse(cluster, "cluster"),
            labels=LabelSettings.parse(document.get("labels", {}), "labels"),
            frames=None if frames is None else FrameSettings.parse(_frames_table(frames), "frames"),
        )

    def with_extraction(
        self,
        features: Names | NamedSettings | None = None,
        segments: Names | NamedSettings | None = None,
        frames: Names | None = None,
    ) -> Self:
        """Return this job with other families, segments or frames. None changes nothing.

        A family or segment that the job already defines keeps its settings, except for any that
        are given here.
        """
        document = dict(self.document)
        if frames is not None:
            document["frames"] = _frames_table(document.get("frames", {})) | _frames_table(frames)
        for section, wanted in (("features", features), ("segments", segments)):
            if wanted is None:
                continue
            defined = named_tables(document[section], section) if section in document else {}
            document[section] = {
                name: {**defined.get(name, {}), **table}
                for name, table in named_tables(wanted, section).items()
            }
        return self.parse(document)

    def with_training(self, **overrides: object) -> Self:
        """Return this job with other `[train]` values. None leaves a value as it is.

        An override that the job's protocol would ignore, such as `folds` under `holdout`, switches
        to the protocol that reads it. Overrides that need different protocols are a `UsageError`.
        """
        given = _without_none(overrides)
        train = {**self.document.get("train", {}), **given}
        is_protocol_fixed = "protocol" in given
        for key in given.keys() & _PROTOCOLS_READING.keys():
            protocols = _PROTOCOLS_READING[key]
            if train.get("protocol", "kfold") in protocols:
                continue
            if is_protocol_fixed:
                flag = key.replace("_", "-")
                raise UsageError(f"--{flag} needs the protocol {protocols[0]}. Drop one.")
            train["protocol"] = protocols[0]
            is_protocol_fixed = True
        if given.keys() & {"folds", "repeats"}:
            # Without a stated protocol, a table's published split would be used, and ignore these.
            train.setdefault("protocol", "kfold")
        return self.parse({**self.document, "train": train})

    def with_limits(self, **overrides: object) -> Self:
        """Return this job with other `[limits]` values. None leaves a value as it is."""
        limits = {**self.limits.model_dump(), **_without_none(overrides)}
        document = {**self.document, "limits": limits}
        return replace(self, document=document, limits=Limits.parse(limits, "limits"))

    def check_comparisons(self) -> None:
        """Refuse a `[train]` table that names a family or segment that is not extracted."""
        families, segments = self.extraction.features, self.extraction.segments
        compared = {name for names in self.train.feature_sets or () for name in names}
        if missing := compared - families.keys():
            name = min(missing)
            raise UsageError(f"train.feature_sets cannot hold {name!r}. {suggest(name, families)}")
        for name in self.train.segments or ():
            # The name of a sweep stands for all its segments, such as `short.vocabulary=10`.
            if not any(segment == name or segment.startswith(f"{name}.") for segment in segments):
                raise UsageError(f"train.segments cannot hold {name!r}. {suggest(name, segments)}")

    def stated_differences(self, stored: ExtractionSettings) -> list[str]:
        """Return a phrase for each setting in which this job differs from a table's settings.

        Only the families and segments that both have are compared, and a job that says nothing of
        extraction differs in nothing. User code and `embedding` are left out, because their
        digests, revisions and widths are known only once they are loaded for extracting.
        """
        if not self.document.keys() & {"analysis", "features", "segments"}:
            return []
        unloaded = {key.partition(".")[2] for key in self.extraction.user_code()}
        unloaded.add("embedding")
        shared = self.extraction.restricted_to(
            stored.features.keys() - unloaded, stored.segments.keys() - unloaded
        )
        return shared.differences(stored.restricted_to(shared.features, shared.segments))


def _frames_table(section: Any) -> dict[str, Any]:
    """Return the `frames` section as a table. It may also be written as just its series."""
    table = dict(section) if isinstance(section, Mapping) else {"series": section}
    if isinstance(table.get("series"), str):
        table["series"] = split_names(table["series"])
    return table


def _resolve_code_paths(document: dict[str, Any], folder: Path) -> None:
    """Make the paths in references such as `mine.py:level` absolute, in place.

    A path starts from `folder`, which holds the job file. If there is no such file, the path stays
    as it is, and so starts from the working directory.
    """
    for section in document.keys() & {"features", "segments"}:
        document[section] = named_tables(document[section], section)
        for table in document[section].values():
            file, _, name = str(table.get("code", "")).rpartition(":")
            if file.endswith(".py") and (folder / file).is_file():
                table["code"] = f"{(folder / file).resolve()}:{name}"


def _without_none(overrides: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in overrides.items() if value is not None}


def shipped_jobs() -> dict[str, Path]:
    """Return the path of each job file that comes with mirdask, by its name."""
    package = Path(__file__).parents[1]
    # A wheel holds the jobs inside the package; a checkout has them beside it.
    folder = package / "jobs" if (package / "jobs").is_dir() else package.parent / "jobs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_job(job: Job | JobLike) -> Job:
    """Read and validate a job from a TOML file, the name of a shipped job, or a mapping.

    None gives the defaults. A file takes precedence over a shipped job of the same name, and may be
    in UTF-8 or UTF-16. Every problem is a `UsageError` that names the file.
    """
    if isinstance(job, Job):
        return job
    if job is None or isinstance(job, Mapping):
        return Job.parse(job or {})
    path = Path(job)
    if not path.is_file():
        shipped = shipped_jobs()
        if str(job) not in shipped:
            raise UsageError(f"{job} is no file and no shipped job. {suggest(job, shipped)}")
        path = shipped[str(job)]
    try:
        raw = path.read_bytes()
        text = raw.decode(marked_encoding(raw) or "utf-8")
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
        if not document:
            raise UsageError('it has no settings. Add some, such as features = ["mfcc"].')
        _resolve_code_paths(document, path.parent)
        return Job.parse(document)
    except UnicodeDecodeError:
        raise UsageError(f"{job} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{job} is not valid TOML: {error}.") from None
    except OSError as error:
        raise UsageError(f"Cannot read {job}: {describe_error(error)}.") from None
    except UsageError as error:
        raise UsageError(f"{job}: {error}") from None
