"""Running an experiment: sending out its folds, and turning their scores into an evaluation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from mirdask.arrays import Floats
from mirdask.learn.evaluation.ablations import (
    contribution,
    curve_point,
    smaller_schemes,
    without_each_family,
)
from mirdask.learn.evaluation.design import Design
from mirdask.learn.evaluation.experiment import Comparison, Evaluation, Experiment
from mirdask.learn.evaluation.folds import Fold, FoldBatch, join_folds, run_folds
from mirdask.learn.intervals import bootstrap_half_width, shared_training_inflation
from mirdask.learn.splits.schemes import SplitScheme, unscored_classes
from mirdask.learn.tasks.results import HeldOut, Scored

#: Calls `run_folds` on each batch, in any process, and returns the results in order.
BatchRunner = Callable[[Sequence[FoldBatch]], list[list[Fold]]]

#: A batch takes splits until it has about this many feature values to fit on, which is enough work
#: to be worth sending.
_CELLS_PER_BATCH = 300_000
#: With more comparisons than this, the user is warned that the best one was partly lucky.
_MANY_COMPARISONS = 20


@dataclass
class _CrossValidation:
    """One comparison on the splits of one scheme. `_fill_folds` adds a fold for each split."""

    comparison: Comparison
    scheme: SplitScheme
    folds: list[Fold] = field(default_factory=list)

    def held_out(self) -> HeldOut:
        """Return the scores of all the test sides."""
        return join_folds(self.scheme.splits, self.folds)


def run_in_this_process(batches: Sequence[FoldBatch]) -> list[list[Fold]]:
    """Run the batches one after the other, without Dask."""
    return [run_folds(batch) for batch in batches]


def score_experiment(
    experiment: Experiment, run_batches: BatchRunner = run_in_this_process
) -> tuple[Evaluation, HeldOut]:
    """Score every comparison on every scheme, and the ablations that the job asks for.

    Return the evaluation, and the headline's held-out scores. `run_batches` is called once with
    all the work, so that a cluster is started only once.
    """
    design = experiment.design
    settings = experiment.job.train
    main_scheme = design.main_scheme

    compared = [
        _CrossValidation(comparison, scheme)
        for comparison, scheme in product(experiment.comparisons, design.schemes)
    ]
    without_family = {}
    if settings.contributions:
        for family, rest in without_each_family(experiment.headline, experiment.notes.add).items():
            without_family[family] = _CrossValidation(rest, main_scheme)
    on_less_data = []
    if settings.learning_curve:
        for scheme in smaller_schemes(main_scheme, design.classes, settings.seed):
            on_less_data.append(_CrossValidation(experiment.headline, scheme))

    _fill_folds([*compared, *without_family.values(), *on_less_data], experiment, run_batches)

    # Each result is compared with the headline's result on the same splits.
    headlines: dict[str, _CrossValidation] = {}
    results = []
    for run in compared:
        headline = headlines.setdefault(run.scheme.group_by, run)
        results.append(_result(design, run, None if run is headline else headline))
    main_headline = headlines[main_scheme.group_by]
    contributions = [
        contribution(family, _result(design, run, main_headline))
        for family, run in without_family.items()
    ]
    curve = [curve_point(run.scheme, _result(design, run)) for run in on_less_data]
    if settings.learning_curve:
        curve.append(curve_point(main_scheme, results[0]))

    if len(experiment.comparisons) > _MANY_COMPARISONS:
        experiment.notes.add(
            f"The best of {len(experiment.comparisons):,} comparisons owes part of its score to "
            "luck. Confirm it on other tracks."
        )
    evaluation = Evaluation(
        results=results,
        notes=experiment.notes.messages,
        duplicates=[_track_ids(experiment, members) for members in design.duplicates],
        contributions=contributions,
        learning_curve=curve,
    )
    return evaluation, main_headline.held_out()


def _fill_folds(
    runs: Sequence[_CrossValidation], experiment: Experiment, run_batches: BatchRunner
) -> None:
    """Cut each cross-validation into batches of splits, run them all, and hand back the folds."""
    work = []
    for run in runs:
        whole = experiment.fold_batch(run.comparison, run.scheme)
        step = max(1, _CELLS_PER_BATCH // whole.features.size)
        for start in range(0, len(whole.splits), step):
            work.append((run, replace(whole, splits=whole.splits[start : start + step])))
    folds_by_batch = run_batches([batch for _, batch in work])
    for (run, _), folds in zip(work, folds_by_batch, strict=True):
        run.folds += folds


def _result(
    design: Design, run: _CrossValidation, headline: _CrossValidation | None = None
) -> Scored:
    """Measure a finished cross-validation, and its difference from `headline` if that is given."""
    task = design.task
    scheme = run.scheme
    held_out = run.held_out()
    tested = held_out.rows
    inflation = shared_training_inflation(
        np.array([fold.synthetic_scores for fold in run.folds]),
        trained_per_test=sum(len(split.train) for split in scheme.splits) / len(tested),
    )
    # A group that a published split divides is still the unit that varies.
    groups = scheme.groups[tested]
    measures = task.measures(design.truth[tested], held_out, design.labels, groups, inflation)
    if task.has_classes:
        measures["unscored"] = unscored_classes(scheme, design.classes, design.labels)
    if headline is not None:
        difference, half_width = _difference(design, scheme, held_out, headline.held_out())
        measures["difference"] = difference
        measures["difference_interval"] = (difference - half_width, difference + half_width)
    return task.result_type(
        features=list(run.comparison.features),
        segment=run.comparison.segment,
        model=run.comparison.model,
        group_by=scheme.group_by,
        protocol=design.settings.protocol,
        splits=len(scheme.splits),
        tracks=len(np.unique(tested)),
        groups=len(np.unique(groups)),
        task=task.name,
        **measures,
    )


def _difference(
    design: Design, scheme: SplitScheme, held_out: HeldOut, headline: HeldOut
) -> tuple[float, float]:
    """Return a score minus the headline's on the same tests, and half the width of its interval."""
    truth = design.truth[held_out.rows]
    score = design.task.score

    def weighted_difference(weights: Floats) -> float:
        return score(truth, held_out, weights) - score(truth, headline, weights)

    difference = weighted_difference(np.ones(len(truth)))
    # Both sides are scored anew for each resample, which costs more than one plain measure.
    cost = 10 * len(design.labels)
    half_width = bootstrap_half_width(weighted_difference, scheme.groups[held_out.rows], cost)
    # A single group gives an infinite width, which JSON cannot hold.
    return difference, min(half_width, 2 + abs(difference))


def _track_ids(experiment: Experiment, members: Sequence[int]) -> list[str]:
    return [experiment.dataset.track_ids[experiment.design.rows[member]] for member in members]
