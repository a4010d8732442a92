"""Running a job's comparisons: feature sets × segments × models, under one protocol."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mirdask.arrays import Floats
from mirdask.errors import UsageError
from mirdask.job.file import Job
from mirdask.job.training import ModelSettings
from mirdask.learn.data.dataset import Dataset
from mirdask.learn.data.targets import Target, read_target
from mirdask.learn.data.windows import Rows
from mirdask.learn.evaluation.ablations import contribution, curve_point, smaller_schemes
from mirdask.learn.evaluation.folds import Fold, FoldTask
from mirdask.learn.intervals import shared_training_inflation
from mirdask.learn.models.classifiers import EXACT_SVM_ROWS, KERNEL_KINDS, PLAIN_LDA_KINDS
from mirdask.learn.models.regressors import check_kind
from mirdask.learn.splits.design import Design, SplitScheme, design_experiment
from mirdask.learn.splits.protocols import Split
from mirdask.learn.tasks import TASKS
from mirdask.learn.tasks.common import HeldOut as HeldOut
from mirdask.learn.tasks.common import reach
from mirdask.messages import Notify, join_first
from mirdask.notebook import Tabular

#: Runs `run_folds` on each task, wherever it likes, and returns the results in order.
Mapper = Callable[[Sequence[FoldTask]], list[list[Fold]]]

_CELLS_A_TASK = 300_000  # enough work to be worth sending


class Comparison(NamedTuple):
    features: tuple[str, ...]
    segment: str
    model: str


@dataclass(frozen=True)
class Evaluation(Tabular):
    #: The headline first: the first comparison listed, not the best, which would flatter.
    results: list[Any]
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
        return self.results[0]

    def as_dict(self) -> dict[str, Any]:
        always = ("results", "notes", "duplicates")
        return {key: value for key, value in asdict(self).items() if value or key in always}

    def records(self) -> Sequence[Mapping[str, Any]]:
        return [result.summary() for result in self.results]


class Experiment:
    """`estimators` are the user's own models by name. They come first, or stand alone."""

    def __init__(
        self,
        dataset: Dataset,
        job: Job,
        notify: Notify,
        estimators: Mapping[str, Any] | None = None,
    ) -> None:
        self.dataset, self.job, self._notify = dataset, job, notify
        self._estimators = dict(estimators or {})
        self.has_estimators = bool(estimators)
        self._notes: list[str] = []
        self._matrices: dict[tuple[str, tuple[str, ...]], Floats] = {}
        train, own = job.train, job.document
        target = read_target(dataset, train.target, train.task, self._note)
        named = train.segments or (
            job.extraction.segments if "segments" in own else dataset.segments
        )
        models = [*self._estimators, *(job.models if train.models or not estimators else ())]
        choices = product(self._feature_sets(target), dataset.matching_segments(named), models)
        self.comparisons = [Comparison(*choice) for choice in choices]
        for name in set(models) - self._estimators.keys() if target.values is not None else ():
            check_kind(job.models[name].kind, target.task)
        complete = np.ones(len(dataset), bool)
        for comparison in self.comparisons:
            complete &= np.isfinite(self._matrix(comparison)).all(axis=1)
        self.design: Design = design_experiment(dataset, target, complete, job, self._note)
        self.scoring = TASKS[target.task]
        self._note_strained_models()

    def _feature_sets(self, target: Target) -> list[tuple[str, ...]]:
        dataset, job = self.dataset, self.job
        usual = dataset.acoustic_families()
        if "features" in job.document:
            stated = job.extraction.features.items()
            usual = [name for name, one in stated if one.is_acoustic and name != "fingerprint"]
        telling = {name for name, own in dataset.families.items() if set(own) & set(target.columns)}
        if telling:
            self._note(
                f"The target is a column of {join_first(telling)}, so that is not learnt from."
            )
        sets = [
            tuple(n for n in one if n not in telling) for one in job.train.feature_sets or [usual]
        ]
        if not all(sets):
            raise UsageError("No family is left to learn from. Choose others with --features.")
        return list(dict.fromkeys(sets))

    def features(self, comparison: Comparison) -> Floats:
        return self._matrix(comparison)[self.design.rows]

    def model(self, comparison: Comparison) -> ModelSettings:
        return self.job.models.get(comparison.model) or ModelSettings(
            kind="ridge"
        )  # or an estimator

    def task(self, comparison: Comparison, scheme: SplitScheme) -> FoldTask:
        return FoldTask(
            self.model(comparison),
            self.features(comparison),
            self.dataset.describe(self.dataset.columns(comparison.features)),
            self.design.classes,
            scheme.groups,
            scheme.splits,
            self.job.train.seed,
            scheme.validation,
            self._windows(comparison),
            self.design.target.task,
            self.design.values,
            self._estimators.get(comparison.model),
        )

    def _windows(self, comparison: Comparison) -> Rows | None:
        if not self.dataset.rows(comparison.segment, []).are_windows:
            return None
        rows = self.dataset.rows(comparison.segment, self.dataset.columns(comparison.features))
        return rows.whole().of(self.design.rows)

    def run(self, mapper: Mapper) -> tuple[Evaluation, HeldOut]:
        """All the folds go to `mapper` at once, so that a cluster is started only once."""
        honest, settings = self.design.schemes[0], self.job.train
        runs = list(product(self.comparisons, self.design.schemes))
        without = self._without_each_family() if settings.contributions else {}
        smaller = (
            smaller_schemes(honest, self.design.classes, settings.seed)
            if settings.learning_curve
            else []
        )
        asked = [
            *runs,
            *((one, honest) for one in without.values()),
            *((self.comparisons[0], one) for one in smaller),
        ]
        tasks = [list(self._tasks(*run)) for run in asked]
        outputs = iter(mapper([task for own in tasks for task in own]))
        results: list[Any] = []
        firsts: dict[str, HeldOut] = {}
        for (comparison, scheme), own in zip(asked, tasks, strict=True):
            folds = [fold for _ in own for fold in next(outputs)]
            held_out = held_out_of(scheme.splits, folds)
            result = self._result(comparison, scheme, folds, held_out)
            if (first := firsts.setdefault(scheme.group_by, held_out)) is not held_out:
                result = replace(result, **self._difference(held_out, first, scheme))
            results.append(result)
        results, others = results[: len(runs)], results[len(runs) :]
        contributions = [contribution(*pair) for pair in zip(without, others, strict=False)]
        points = zip([*smaller, honest], [*others[len(without) :], results[0]], strict=True)
        curve = [curve_point(*pair) for pair in points] if settings.learning_curve else []
        ids = [self.dataset.track_ids[row] for row in self.design.rows]
        duplicates = [[ids[member] for member in members] for members in self.design.duplicates]
        if len(self.comparisons) > 20:
            self._note(
                f"The best of {len(self.comparisons):,} comparisons owes part of its score to "
                "luck. Confirm it on other tracks."
            )
        evaluation = Evaluation(results, self._notes, duplicates, contributions, curve)
        return evaluation, firsts[honest.group_by]

    def _without_each_family(self) -> dict[str, Comparison]:
        headline = self.comparisons[0]
        if len(headline.features) == 1:
            self._note("There is only one family, so all of the score is its contribution.")
            return {}
        others = {
            name: tuple(one for one in headline.features if one != name)
            for name in headline.features
        }
        return {name: headline._replace(features=rest) for name, rest in others.items()}

    def _difference(self, own: HeldOut, first: HeldOut, scheme: SplitScheme) -> dict[str, Any]:
        truth, score = self.design.truth[own.rows], self.scoring.score

        def gap(weights: Floats) -> float:
            return float(score(truth, own, weights) - score(truth, first, weights))

        middle = gap(np.ones(len(truth)))
        half = min(
            reach(gap, scheme.groups[own.rows], 10 * own.scores.shape[1], 0), 2 + abs(middle)
        )
        return {"difference": middle, "difference_interval": (middle - half, middle + half)}

    def _note(self, note: str) -> None:
        self._notes.append(note)
        self._notify(note)

    def _note_strained_models(self) -> None:
        rows = len(self.design.schemes[0].splits[0].train)
        kinds = [(self.model(one).kind, self._matrix(one).shape[1]) for one in self.comparisons]
        if len(self.design.rows) > EXACT_SVM_ROWS and any(
            kind in KERNEL_KINDS for kind, _ in kinds
        ):
            self._note(
                f"Above {EXACT_SVM_ROWS:,} training tracks the SVM is approximated, by a "
                "least-squares SVM on Nyström landmarks."
            )
        widest = max((width for kind, width in kinds if kind in PLAIN_LDA_KINDS), default=0)
        if 2 * widest > rows:
            self._note(
                f"Plain LDA overfits with {widest} columns for {rows} training tracks. "
                "The saved model, fitted on more, may do much better or worse than this score. "
                "Expect more from --model shrinkage-lda."
            )

    def _matrix(self, comparison: Comparison) -> Floats:
        key = comparison.segment, comparison.features
        if key not in self._matrices:
            columns = self.dataset.columns(comparison.features)
            self._matrices[key] = self.dataset.matrix(comparison.segment, columns)
        return self._matrices[key]

    def _tasks(self, comparison: Comparison, scheme: SplitScheme) -> Iterator[FoldTask]:
        whole = self.task(comparison, scheme)
        step = max(1, _CELLS_A_TASK // whole.features.size)
        for first in range(0, len(scheme.splits), step):
            yield replace(whole, splits=scheme.splits[first : first + step])

    def _result(
        self, comparison: Comparison, scheme: SplitScheme, folds: Sequence[Fold], held_out: HeldOut
    ) -> Any:
        design, tested = self.design, held_out.rows
        inflation = shared_training_inflation(
            np.array([fold.probe_scores for fold in folds]),
            sum(len(split.train) for split in scheme.splits) / len(tested),
        )
        # A group that a user's split breaks is still the unit that varies.
        groups = scheme.groups[tested]
        measures = self.scoring.measures(
            design.truth[tested], held_out, design.labels, groups, inflation
        )
        if design.values is None:
            measures["unscored"] = design.unscored(scheme)
        return self.scoring.Result(
            features=list(comparison.features),
            segment=comparison.segment,
            model=comparison.model,
            group_by=scheme.group_by,
            protocol=design.settings.protocol,
            splits=len(scheme.splits),
            tracks=len(np.unique(tested)),
            groups=len(np.unique(groups)),
            task=design.target.task,
            **measures,
        )


def held_out_of(splits: Sequence[Split], folds: Sequence[Fold]) -> HeldOut:
    rows = np.concatenate([split.test for split in splits])
    chosen = [fold.chosen for fold in folds if fold.chosen is not None]
    scores = np.concatenate([fold.scores for fold in folds])
    return HeldOut(rows, scores, np.concatenate(chosen) if chosen else None)
