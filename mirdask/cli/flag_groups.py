"""Flags that several commands share, declared once.

A command takes a group as one parameter, and gets its values as keyword arguments for the Python
interface.
"""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass
from enum import StrEnum
from functools import wraps
from typing import Annotated, Any

from typer import Option

from mirdask.cli.flags import Names, Number, Text, Whole, flag, joined


class LabelSource(StrEnum):
    path = "path"
    tag = "tag"


@dataclass(frozen=True)
class Group:
    def keywords(self) -> dict[str, Any]:
        return {k: v.value if isinstance(v, StrEnum) else v for k, v in asdict(self).items()}


def _switch(name: str, text: str) -> Any:
    return Option(f"--{name}/--no-{name}", help=text, show_default=False)


@dataclass(frozen=True)
class SourceFlags(Group):
    """Finding the audio"""

    root: Annotated[
        Text, flag("root", "The folder or archive of a manifest's audio.", "FOLDER")
    ] = None
    path_column: Annotated[Text, flag("path-column", "The column of paths or ids.", "NAME")] = None
    path_pattern: Annotated[
        Text, flag("path-pattern", 'Paths from columns, as "{fold}/{id:06d}.wav".', "TEXT")
    ] = None
    encoding: Annotated[Text, flag("encoding", "The manifest's, such as cp1251.", "NAME")] = None
    header_rows: Annotated[Whole, flag("header-rows", "Rows of column names; 0 for none.", "N")] = (
        None
    )
    ragged: Annotated[bool | None, _switch("ragged", "Extra values join the last column.")] = None
    excerpts: Annotated[bool | None, _switch("excerpts", "Cut files by start and end.")] = None
    require_all: Annotated[bool, flag("require-all", "Each line without a file is a failure.")] = (
        False
    )


@dataclass(frozen=True)
class LabelFlags(Group):
    """Labels, artists and splits"""

    label_from: Annotated[
        LabelSource, Option("--label-from", help="The folders or manifest, or the genre tag.")
    ] = LabelSource.path
    label_column: Annotated[
        Text, flag("label-column", "The column of labels, or none.", "NAME")
    ] = None
    label_level: Annotated[
        Whole, flag("label-level", "The level of folders that is the label; 0 for none.", "N")
    ] = None
    artist_column: Annotated[
        Text, flag("artist-column", "The column of artists, or none.", "NAME")
    ] = None
    split_column: Annotated[
        Text, flag("split-column", "The column of the split, or none.", "NAME")
    ] = None
    keep_unknown: Annotated[bool, flag("keep-unknown", "Unknown and Other are genres too.")] = False


@dataclass(frozen=True)
class ResumeFlags(Group):
    """An OUT that holds a table"""

    overwrite: Annotated[
        bool, flag("overwrite", "Delete what mirdask wrote to OUT, and start anew.")
    ] = False
    retry_failed: Annotated[
        bool,
        flag("retry-failed", "Retry tracks that were missing, unreadable, timed out or crashed."),
    ] = False
    prune: Annotated[bool, flag("prune", "Remove the rows of files that are gone.")] = False
    force_prune: Annotated[bool, flag("force-prune", "Prune, even if most of the table goes.")] = (
        False
    )


@dataclass(frozen=True)
class DaskFlags(Group):
    """Workers"""

    workers: Annotated[Whole, flag("workers", "Local workers. Default: one a core.", "N")] = None
    scheduler: Annotated[
        Text, flag("scheduler", "tcp://…, tls://…, threads, processes or synchronous.", "ADDRESS")
    ] = None
    scheduler_file: Annotated[Text, flag("scheduler-file", "A Dask scheduler file.", "FILE")] = None


@dataclass(frozen=True)
class LimitFlags(Group):
    """Limits"""

    max_seconds: Annotated[
        Number, flag("max-seconds", "Refuse longer tracks. Default: 14400.", "S")
    ] = None
    timeout: Annotated[
        Number, flag("timeout", "Seconds of work for one track. Default: 600.", "S")
    ] = None
    full_check: Annotated[
        bool | None, flag("full-check", "Decode whole files, even for an excerpt.")
    ] = None


@dataclass(frozen=True)
class TargetFlags(Group):
    """What to learn, and what to report"""

    target: Annotated[Text, flag("target", "Columns or a pattern. Default: label.", "A,B")] = None
    task: Annotated[Text, flag("task", "classification, tagging or regression.", "NAME")] = None
    contributions: Annotated[
        bool | None, flag("contributions", "Score it without each family.")
    ] = None
    learning_curve: Annotated[bool | None, flag("learning-curve", "Score it on less data.")] = None
    audio: Annotated[
        bool | None, _switch("audio", "Give the report clips to play. Default: yes.")
    ] = None


_MODELS = (
    "blend (default), shrinkage-lda, lda, lda-nn, nn, ridge, logistic, svm, tuned-svm, msa, "
    "ensemble or fusion. Several are compared."
)


@dataclass(frozen=True)
class ScoringFlags(Group):
    """Models and splits"""

    model: Annotated[Names, flag("model", _MODELS, "A,B")] = None
    protocol: Annotated[
        Text, flag("protocol", "kfold (default), holdout, draws or column.", "NAME")
    ] = None
    folds: Annotated[Whole, flag("folds", "Folds of kfold. Default: 5.", "N")] = None
    repeats: Annotated[Whole, flag("repeats", "Repeats of the protocol. Default: 1.", "N")] = None
    test_share: Annotated[Number, flag("test-share", "Of holdout. Default: 0.25.", "X")] = None
    group_by: Annotated[
        Text, flag("group-by", "Keep apart: artist (default when known), none or a column.", "NAME")
    ] = None
    seed: Annotated[Whole, flag("seed", "Seeds the splits. Default: 0.", "N")] = None

    def keywords(self) -> dict[str, Any]:
        return super().keywords() | {"model": joined(self.model)}


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer must see it: with each group's flags in place of the group."""
    groups: dict[str, type[Group]] = {}
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        group = parameter.annotation
        if isinstance(group, type) and issubclass(group, Group):
            groups[parameter.name] = group
            parameters += inspect.signature(group).parameters.values()
        else:
            parameters.append(parameter)

    @wraps(command)
    def run(**values: Any) -> None:
        given = {
            name: group(**{key: values.pop(key) for key in group.__annotations__})
            for name, group in groups.items()
        }
        command(**values, **given)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    headings = {key: group.__doc__ for group in groups.values() for key in group.__annotations__}
    run.headings = headings  # type: ignore[attr-defined]
    return run
