"""Running a job's comparisons: feature sets × segments × models, under one protocol."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from mirdask.arrays import Floats, Ints
from mirdask.job.file import Job
from mirdask.job.training import ModelSettings
from mirdask.learn.dataset import Dataset
from mirdask.learn.design import Design, Scheme, design_experiment
from mirdask.learn.folds import Fold, FoldTask
from mirdask.learn.models import EXACT_SVM_ROWS, KERNEL_KINDS, PLAIN_LDA_KINDS
from mirdask.learn.protocols import Split
from mirdask.learn.scores import Result, balanced_accuracy, confusion_of
from mirdask.learn.uncertainty import effective_tracks, interval, shared_training_inflation
from mirdask.learn.windows import Rows
from mirdask.text import Notify

#: Runs `run_folds` on each task, wherever it likes, and returns the results in order.
Mapper = Callable[[Sequence[FoldTask]], list[list[Fold]]]

_CELLS_A_TASK = 300_000  # enough work to be worth sending


class Comparison(NamedTuple):
    features: tuple[str, ...]
    segment: str
    model: str


class HeldOut(NamedTuple):
    """The headline model's class scores for tracks that it had not seen."""

    rows: Ints
    scores: Floats


@dataclass(frozen=True)
class Evaluation:
    #: The headline first: the first comparison listed, not the best, which would flatter.
    results: list[Result]
    notes: list[str]
    #: Sets of track ids that are one recording.
    duplicates: list[list[str]]

    @property
    def headline(self) -> Result:
        return self.results[0]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


class Experiment:
    def __init__(self, dataset: Dataset, job: Job, notify: Notify) -> None:
        self.dataset, self.job, self._notify = dataset, job, notify
        self._notes: list[str] = []
        self._matrices: dict[tuple[str, tuple[str, ...]], Floats] = {}
        train, own = job.train, job.document
        stated = job.extraction.features.items()
        usable = (name for name, one in stated if one.is_acoustic and name != "fingerprint")
        sets = train.feature_sets or [
            tuple(usable if "features" in own else dataset.acoustic_families())
        ]
        named = train.segments or (
            job.extraction.segments if "segments" in own else dataset.segments
        )
        self.comparisons = [
            Comparison(*choice)
            for choice in product(dict.fromkeys(sets), dataset.matching_segments(named), job.models)
        ]
        complete = np.ones(len(dataset), bool)
        for comparison in self.comparisons:
            complete &= np.isfinite(self._matrix(comparison)).all(axis=1)
        self.design: Design = design_experiment(dataset, complete, job, self._note)
        self._note_strained_models()

    def features(self, comparison: Comparison) -> Floats:
        return self._matrix(comparison)[self.design.rows]

    def model(self, comparison: Comparison) -> ModelSettings:
        return self.job.models[comparison.model]

    def task(self, comparison: Comparison, scheme: Scheme) -> FoldTask:
        return FoldTask(
            self.model(comparison),
            self.features(comparison),
            self.dataset.columns(comparison.features),
            self.design.classes,
            scheme.groups,
            scheme.splits,
            self.job.train.seed,
            scheme.validation,
            self._windows(comparison),
        )

    def _windows(self, comparison: Comparison) -> Rows | None:
        if not self.dataset.rows(comparison.segment, []).are_windows:
            return None
        rows = self.dataset.rows(comparison.segment, self.dataset.columns(comparison.features))
        return rows.whole().of(self.design.rows)

    def run(self, mapper: Mapper) -> tuple[Evaluation, HeldOut]:
        runs = list(product(self.comparisons, self.design.schemes))
        tasks = [list(self._tasks(*run)) for run in runs]
        outputs = iter(mapper([task for own in tasks for task in own]))
        folds = [[fold for _ in own for fold in next(outputs)] for own in tasks]
        results = [self._result(*run, own) for run, own in zip(runs, folds, strict=True)]
        ids = [self.dataset.track_ids[row] for row in self.design.rows]
        duplicates = [[ids[member] for member in members] for members in self.design.duplicates]
        if len(self.comparisons) > 20:
            self._note(
                f"The best of {len(self.comparisons):,} comparisons owes part of its score to "
                "luck. Confirm it on other tracks."
            )
        held_out = held_out_of(self.design.schemes[0].splits, folds[0])
        return Evaluation(results, self._notes, duplicates), held_out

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

    def _tasks(self, comparison: Comparison, scheme: Scheme) -> Iterator[FoldTask]:
        whole = self.task(comparison, scheme)
        step = max(1, _CELLS_A_TASK // whole.features.size)
        for first in range(0, len(scheme.splits), step):
            yield replace(whole, splits=scheme.splits[first : first + step])

    def _result(self, comparison: Comparison, scheme: Scheme, folds: Sequence[Fold]) -> Result:
        design, (tested, scores) = self.design, held_out_of(scheme.splits, folds)
        true, predicted = design.classes[tested], scores.argmax(axis=1)
        confusion = confusion_of(true, predicted, len(design.labels))
        shown = np.flatnonzero(confusion.sum(axis=0) + confusion.sum(axis=1))
        inflation = shared_training_inflation(
            np.array([fold.probe_scores for fold in folds]),
            sum(len(split.train) for split in scheme.splits) / len(tested),
        )
        # A group that a user's split breaks is still the unit that varies.
        groups = scheme.groups[tested]
        return Result(
            features=list(comparison.features),
            segment=comparison.segment,
            model=comparison.model,
            group_by=scheme.group_by,
            accuracy=float((true == predicted).mean()),
            interval=interval(
                true == predicted, groups, effective_tracks(tested), inflation=inflation
            ),
            balanced_accuracy=balanced_accuracy(confusion),
            labels=[design.labels[code] for code in shown],
            confusion=confusion[np.ix_(shown, shown)].tolist(),
            protocol=design.settings.protocol,
            splits=len(scheme.splits),
            tracks=len(np.unique(tested)),
            groups=len(np.unique(groups)),
            baseline=float(confusion.sum(axis=1).max() / len(tested)),
            unscored=design.unscored(scheme),
        )


def held_out_of(splits: Sequence[Split], folds: Sequence[Fold]) -> HeldOut:
    rows = np.concatenate([split.test for split in splits])
    return HeldOut(rows, np.concatenate([fold.scores for fold in folds]))
