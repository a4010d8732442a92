"""An experiment, which is the plan of a job's comparisons, and the evaluation that it yields."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mirdask.arrays import Floats
from mirdask.errors import UsageError
from mirdask.job.file import Job
from mirdask.job.training import ModelSettings
from mirdask.learn.data.columns import FeatureColumn
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import CLASSIFICATION, Target, infer_task, target_texts
from mirdask.learn.data.windows import Rows
from mirdask.learn.evaluation.design import Design, design_experiment
from mirdask.learn.evaluation.folds import FoldBatch
from mirdask.learn.models.classifiers import PLAIN_LDA_KINDS, SVM_KINDS
from mirdask.learn.models.sklearn_classifiers import EXACT_SVM_ROWS
from mirdask.learn.splits.schemes import SplitScheme
from mirdask.learn.tasks import TASKS
from mirdask.learn.tasks.results import Scored
from mirdask.learn.tasks.task import Task
from mirdask.messages import Notify, join_first
from mirdask.notebook import Tabular

#: Fills the place of the settings for a user's estimator, which has none. It is never fitted.
_ESTIMATOR_SETTINGS = ModelSettings(kind="ridge")


class Comparison(NamedTuple):
    """One thing to score: a model, on some families, computed from one segment."""

    features: tuple[str, ...]
    segment: str
    #: The name of one of the job's models, or of one of the user's estimators.
    model: str


class NoteLog:
    """Passes each message on to the user, and keeps it for the notes of an `Evaluation`."""

    def __init__(self, notify: Notify) -> None:
        self.messages: list[str] = []
        self._notify = notify

    def add(self, message: str) -> None:
        """Keep a message, and pass it on."""
        self.messages.append(message)
        self._notify(message)


@dataclass(frozen=True)
class Evaluation(Tabular):
    """The scores of an experiment, or of a saved model on another collection.

    It is what `evaluate`, `train` and `evaluate_model` return, and what scores.json holds.
    """

    #: A result for each comparison, followed by its optimistic result if it has one.
    results: list[Scored]
    #: What the user was told, such as which tracks were left out.
    notes: list[str]
    #: Sets of track ids that are one recording.
    duplicates: list[list[str]]
    #: When asked for: what the headline loses without each family, and its score on less data.
    contributions: list[dict[str, Any]] = field(default_factory=list)
    learning_curve: list[dict[str, Any]] = field(default_factory=list)
    #: For a saved model on another collection: the labels, artists and recordings of both.
    shared: dict[str, Any] = field(default_factory=dict)

    @property
    def headline(self) -> Any:
        """The result of the first comparison. It is not the best one, whose score would flatter.

        Its class, and so its measures, depend on the learning task.
        """
        return self.results[0]

    def as_dict(self) -> dict[str, Any]:
        """Return the content of scores.json, which leaves out what was not asked for."""
        always = ("results", "notes", "duplicates")
        return {key: value for key, value in asdict(self).items() if value or key in always}

    def records(self) -> Sequence[Mapping[str, Any]]:
        """Return a row for each result."""
        return [result.summary() for result in self.results]


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A job's comparisons on one dataset, with the tracks and splits that they share.

    `plan_experiment` makes it, and `score_experiment` runs it.
    """

    dataset: Dataset
    job: Job
    #: Every feature set, with every segment, with every model. The first is the headline.
    comparisons: list[Comparison]
    design: Design
    #: The user's scikit-learn estimators, by name.
    estimators: Mapping[str, Any]
    notes: NoteLog
    #: Returns the features of all the dataset's tracks for some families and a segment. It caches
    #: each matrix, since several comparisons may read it.
    matrix: Callable[[tuple[str, ...], str], Floats]

    @property
    def headline(self) -> Comparison:
        """The first comparison, whose model is the one that is saved."""
        return self.comparisons[0]

    def features(self, comparison: Comparison) -> Floats:
        """Return a comparison's features of the usable tracks. Windows are averaged."""
        return self.matrix(comparison.features, comparison.segment)[self.design.rows]

    def columns(self, comparison: Comparison) -> list[FeatureColumn]:
        """Describe the columns of `features`."""
        return self.dataset.describe(self.dataset.columns(comparison.features))

    def model(self, comparison: Comparison) -> ModelSettings:
        """Return the settings of a comparison's model."""
        return self.job.models.get(comparison.model, _ESTIMATOR_SETTINGS)

    def fold_batch(self, comparison: Comparison, scheme: SplitScheme) -> FoldBatch:
        """Return the work of scoring a comparison on all the splits of a scheme."""
        return FoldBatch(
            task=self.design.task,
            model=self.model(comparison),
            estimator=self.estimators.get(comparison.model),
            features=self.features(comparison),
            columns=self.columns(comparison),
            windows=self._windows(comparison),
            truth=self.design.truth,
            label_count=len(self.design.labels),
            groups=scheme.groups,
            splits=scheme.splits,
            validation=scheme.validation,
            seed=self.job.train.seed,
        )

    def _windows(self, comparison: Comparison) -> Rows | None:
        """Return the complete windows of the usable tracks, or None if each track has one row."""
        if not self.dataset.rows(comparison.segment, []).are_windows:
            return None
        rows = self.dataset.rows(comparison.segment, self.dataset.columns(comparison.features))
        return rows.without_incomplete_windows().of_tracks(self.design.rows)


def plan_experiment(
    dataset: Dataset, job: Job, notify: Notify, estimators: Mapping[str, Any] | None = None
) -> Experiment:
    """Read the target, list the job's comparisons and design their splits. Nothing is fitted.

    `estimators` are the user's own models by name. They come before the job's models, and replace
    them unless `[train]` names its models.
    """
    estimators = dict(estimators or {})
    notes = NoteLog(notify)
    task, target = _read_target(dataset, job, notes.add)

    built_in = list(job.models) if job.train.models or not estimators else []
    choices = product(
        _feature_sets(dataset, job, target, notes.add),
        _segments(dataset, job),
        [*estimators, *built_in],
    )
    comparisons = [Comparison(features, segment, model) for features, segment, model in choices]
    for name in built_in:
        if name not in estimators:
            task.check_model(job.models[name].kind)

    @cache
    def matrix(families: tuple[str, ...], segment: str) -> Floats:
        return dataset.matrix(segment, dataset.columns(families))

    # A track with a null in any comparison is left out of all, so that their scores are comparable.
    has_features = np.ones(len(dataset), bool)
    for comparison in comparisons:
        has_features &= np.isfinite(matrix(comparison.features, comparison.segment)).all(axis=1)

    experiment = Experiment(
        dataset=dataset,
        job=job,
        comparisons=comparisons,
        design=design_experiment(dataset, task, target, has_features, job, notes.add),
        estimators=estimators,
        notes=notes,
        matrix=matrix,
    )
    _note_unsuitable_sizes(experiment)
    return experiment


def _read_target(dataset: Dataset, job: Job, notify: Notify) -> tuple[Task, Target]:
    """Choose the learning task, and let it read the target columns.

    Unless the job names a task, the values of a named target decide, and the label is classified.
    """
    texts = target_texts(dataset, job.train.target)
    name: str | None = job.train.task
    if name is None and job.train.target:
        name, reason = infer_task(texts)
        notify(f"The task is {name}, since {reason}; --task chooses another.")
    task = TASKS[name or CLASSIFICATION]
    return task, task.read_target(texts, notify)


def _feature_sets(
    dataset: Dataset, job: Job, target: Target, notify: Notify
) -> list[tuple[str, ...]]:
    """Return the distinct sets of families to compare, without a family that holds the target.

    By default there is one set: the acoustic families that the job extracts, or else the table's.
    """
    default = dataset.acoustic_families()
    if "features" in job.document:
        default = [
            name
            for name, family in job.extraction.features.items()
            if family.is_acoustic and name != "fingerprint"
        ]
    leaking = {
        name for name, columns in dataset.families.items() if set(columns) & set(target.columns)
    }
    if leaking:
        notify(f"The target is a column of {join_first(leaking)}, so that is not learnt from.")
    feature_sets = []
    for families in job.train.feature_sets or [default]:
        feature_sets.append(tuple(name for name in families if name not in leaking))
    if not all(feature_sets):
        raise UsageError("No family is left to learn from. Choose others with --features.")
    return list(dict.fromkeys(feature_sets))


def _segments(dataset: Dataset, job: Job) -> list[str]:
    """Return the segments to compare: those of `[train]`, else of the job, else of the table."""
    if job.train.segments:
        return dataset.matching_segments(job.train.segments)
    if "segments" in job.document:
        return dataset.matching_segments(job.extraction.segments)
    return dataset.segments


def _note_unsuitable_sizes(experiment: Experiment) -> None:
    """Tell the user if the table is too large for an exact SVM, or too small for a plain LDA."""
    has_svm = False
    widest_lda = 0
    for comparison in experiment.comparisons:
        kind = experiment.model(comparison).kind
        if kind in SVM_KINDS:
            has_svm = True
        if kind in PLAIN_LDA_KINDS:
            widest_lda = max(widest_lda, len(experiment.columns(comparison)))

    design = experiment.design
    if has_svm and len(design.rows) > EXACT_SVM_ROWS:
        experiment.notes.add(
            f"Above {EXACT_SVM_ROWS:,} training tracks the SVM is approximated, by a "
            "least-squares SVM on Nyström landmarks."
        )
    training_tracks = len(design.main_scheme.splits[0].train)
    if 2 * widest_lda > training_tracks:
        experiment.notes.add(
            f"Plain LDA overfits with {widest_lda} columns for {training_tracks} training tracks. "
            "The saved model, fitted on more, may do much better or worse than this score. "
            "Expect more from --model shrinkage-lda."
        )
