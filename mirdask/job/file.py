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
from mirdask.job.extraction import ExtractionSettings, NamedSettings, Names
from mirdask.job.sections import named_tables, split_names
from mirdask.job.training import (
    DEFAULT_MODEL,
    LabelSettings,
    ModelSettings,
    TrainSettings,
    parse_model,
)
from mirdask.messages import describe_error, suggest
from mirdask.text import marked_encoding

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
_READ_BY = {"folds": ("kfold",), "test_share": ("holdout", "draws"), "split_column": ("column",)}


@dataclass(frozen=True)
class Job:
    document: Mapping[str, Any]
    extraction: ExtractionSettings
    train: TrainSettings
    models: dict[str, ModelSettings]
    limits: Limits
    cluster: ClusterSettings | None
    labels: LabelSettings
    frames: FrameSettings | None

    @classmethod
    def parse(cls, document: Mapping[str, Any]) -> Self:
        for key in document:
            if key not in _SECTIONS:
                raise UsageError(f"Unknown key {key}. {suggest(key, _SECTIONS)}")
        train = TrainSettings.parse(document.get("train", {}), "train")
        defined = named_tables(document.get("models", DEFAULT_MODEL), "models")
        models = {name: parse_model(name, table) for name, table in defined.items()}
        cluster, frames = document.get("cluster"), document.get("frames")
        return cls(
            document,
            ExtractionSettings.parse(document),
            train,
            {name: models.get(name) or parse_model(name, {}) for name in train.models or models},
            Limits.parse(document.get("limits", {}), "limits"),
            None if cluster is None else ClusterSettings.parse(cluster, "cluster"),
            LabelSettings.parse(document.get("labels", {}), "labels"),
            None if frames is None else FrameSettings.parse(_frames_table(frames), "frames"),
        )

    def extracting(
        self,
        features: Names | NamedSettings | None = None,
        segments: Names | NamedSettings | None = None,
        frames: Names | None = None,
    ) -> Self:
        """The job with other families or segments. Those that it defines keep their settings."""
        document = dict(self.document)
        if frames is not None:
            document["frames"] = _frames_table(document.get("frames", {})) | _frames_table(frames)
        for section, wanted in (("features", features), ("segments", segments)):
            if wanted is not None:
                own = named_tables(document[section], section) if section in document else {}
                tables = named_tables(wanted, section)
                document[section] = {
                    name: {**own.get(name, {}), **table} for name, table in tables.items()
                }
        return self.parse(document)

    def training(self, **overrides: object) -> Self:
        """The job with other `[train]` values. None leaves a value as it is."""
        given = _given(overrides)
        train = {**self.document.get("train", {}), **given}
        for key in given.keys() & _READ_BY.keys():
            # A value that the job's protocol would ignore asks for the protocol that reads it.
            if train.get("protocol", "kfold") not in _READ_BY[key]:
                if "protocol" in given:
                    flag = key.replace("_", "-")
                    raise UsageError(f"--{flag} needs the protocol {_READ_BY[key][0]}. Drop one.")
                given["protocol"] = train["protocol"] = _READ_BY[key][0]
        if given.keys() & {"folds", "repeats"}:  # which a published split has no use for
            train.setdefault("protocol", "kfold")
        return self.parse({**self.document, "train": train})

    def limited(self, **overrides: object) -> Self:
        limits = {**self.limits.model_dump(), **_given(overrides)}
        document = {**self.document, "limits": limits}
        return replace(self, document=document, limits=Limits.parse(limits, "limits"))

    def check_comparisons(self) -> None:
        """Refuse a `[train]` table that names what this job does not extract."""
        families, segments = self.extraction.features, self.extraction.segments
        named = {name for names in self.train.feature_sets or () for name in names}
        for name in sorted(named - families.keys()):
            raise UsageError(f"train.feature_sets cannot hold {name!r}. {suggest(name, families)}")
        for name in self.train.segments or ():
            if not any(f"{own}.".startswith(f"{name}.") for own in segments):
                raise UsageError(f"train.segments cannot hold {name!r}. {suggest(name, segments)}")

    def stated_differences(self, stored: ExtractionSettings) -> list[str]:
        """How a table's settings differ from this job's, in what both of them have."""
        if not self.document.keys() & {"analysis", "features", "segments"}:
            return []
        unloaded = {name.partition(".")[2] for name in self.extraction.foreign()}
        unloaded.add("embedding")  # whose revision and widths are looked up when it is extracted
        shared = (set(names) - unloaded for names in (stored.features, stored.segments))
        own = self.extraction.narrowed(*shared)
        return own.differences(stored.narrowed(own.features, own.segments))


def _frames_table(section: Any) -> dict[str, Any]:
    table = dict(section) if isinstance(section, Mapping) else {"series": section}
    if isinstance(table.get("series"), str):
        table["series"] = split_names(table["series"])
    return table


def _anchor_code(document: dict[str, Any], folder: Path) -> None:
    """`mine.py` in a job file is the one beside it, if there is one."""
    for section in document.keys() & {"features", "segments"}:
        document[section] = named_tables(document[section], section)
        for table in document[section].values():
            file, _, name = str(table.get("code", "")).rpartition(":")
            if file.endswith(".py") and (folder / file).is_file():
                table["code"] = f"{(folder / file).resolve()}:{name}"


def _given(overrides: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in overrides.items() if value is not None}


def shipped_jobs() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # A wheel holds the jobs inside the package; a checkout has them beside it.
    folder = package / "jobs" if (package / "jobs").is_dir() else package.parent / "jobs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_job(job: Job | JobLike) -> Job:
    """A job from a TOML file, a shipped name or a mapping. None gives the defaults."""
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
        _anchor_code(document, path.parent)
        return Job.parse(document)
    except UnicodeDecodeError:
        raise UsageError(f"{job} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{job} is not valid TOML: {error}.") from None
    except OSError as error:
        raise UsageError(f"Cannot read {job}: {describe_error(error)}.") from None
    except UsageError as error:
        raise UsageError(f"{job}: {error}") from None
