"""The page OUT/report.html. It loads nothing from a network, and plays the clips beside it."""

import base64
import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import jinja2
from markupsafe import Markup

from mirdask.learn.evaluation.experiment import Evaluation, Experiment
from mirdask.learn.tasks.results import HeldOut
from mirdask.report import charts, comparison, track_map
from mirdask.report.diagnostics import Diagnostics, diagnose
from mirdask.report.status_text import joined_settings, settings_rows
from mirdask.store.format.schema import FAILURES
from mirdask.store.reader import Tables
from mirdask.text import printable
from mirdask.version import VERSION

#: The page lists at most this many failures, and as many sets of duplicates.
_MOST_LISTED = 200
# Each clip takes a moment to make and 36 kB to store, so only a sample of the tracks is played.
_PLAYED_POINTS = 300
_PLAYED_DUPLICATE_SETS = 20
_PLAYED_COPIES_PER_SET = 4


def render_report(
    tables: Tables,
    experiment: Experiment,
    evaluation: Evaluation,
    held_out: HeldOut,
    sharpness: float,
    write_clips: Callable[[Sequence[int]], dict[int, str]],
) -> str:
    """Return the HTML of the report on an evaluation.

    `held_out` holds the headline's scores, and `sharpness` turns them into confidences.
    `write_clips` is given rows of the dataset, and returns the file name of each clip it has.
    """
    failures = tables.read(FAILURES)
    diagnostics = diagnose(experiment, evaluation, held_out, sharpness)
    points = track_map.map_points(experiment)
    duplicates = evaluation.duplicates[:_MOST_LISTED]

    track_ids = experiment.dataset.track_ids
    row_of = {track_id: row for row, track_id in enumerate(track_ids)}
    played = _played_tracks(diagnostics, duplicates, points)
    clips = write_clips([row_of[track_id] for track_id in played])

    environment = _environment()
    script = environment.get_template("report.js").render()
    return environment.get_template("report.html").render(
        version=VERSION,
        source=tables.run.source,
        evaluation=evaluation,
        pairs=comparison.paired(evaluation.results),
        learning_curve=_learning_curve(evaluation),
        diagnostics=diagnostics,
        points=points[::-1],  # the first points have clips, so they are drawn last, on top
        track_count=len(experiment.design.rows),
        duplicates=duplicates,
        clips={track_ids[row]: name for row, name in clips.items()},
        failures=failures.slice(0, _MOST_LISTED).to_pylist(),
        failure_count=len(failures),
        settings=[*settings_rows(tables.run.settings), *_training_settings(experiment, tables)],
        script=Markup(script),
        # The page's content security policy lets only the script with this digest run.
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _played_tracks(
    diagnostics: Diagnostics, duplicates: Sequence[list[str]], points: Sequence[track_map.Point]
) -> list[str]:
    """Return the ids of the tracks that should have a clip, without repeats."""
    track_ids = [suspect.track_id for suspect in diagnostics.suspects]
    for confusion in diagnostics.confusions:
        track_ids += confusion.examples
    for copies in duplicates[:_PLAYED_DUPLICATE_SETS]:
        track_ids += copies[:_PLAYED_COPIES_PER_SET]
    track_ids += [point.track_id for point in points[:_PLAYED_POINTS]]
    return list(dict.fromkeys(track_ids))


def _environment() -> jinja2.Environment:
    """Return the template engine, which escapes HTML and control characters in every value."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("mirdask.report"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=_escape_control_characters,
    )
    environment.filters |= {"percent": comparison.percent, "recalls": comparison.recalls}
    environment.globals |= {"comparison": comparison, "charts": charts, "track_map": track_map}
    return environment


def _escape_control_characters(value: Any) -> Any:
    # Markup is a subclass of str that holds finished HTML, and it must stay as it is.
    return printable(value) if type(value) is str else value


def _learning_curve(evaluation: Evaluation) -> charts.Chart | None:
    """Chart the headline's score against the number of training tracks, if that was measured."""
    points = evaluation.learning_curve
    if not points:
        return None
    tracks = [point["tracks"] for point in points]
    scores = [point["score"] for point in points]
    lows, highs = zip(*(point["interval"] for point in points), strict=True)
    limits = (0, max(tracks)), (min(lows), max(highs))
    axes = "training tracks", evaluation.headline.title
    return charts.chart("", axes, tracks, scores, limits=limits)


def _training_settings(experiment: Experiment, tables: Tables) -> list[tuple[str, str]]:
    """Return a name and a text for each section of training settings, and for the versions."""
    job = experiment.job
    sections: dict[str, Any] = {
        "train": experiment.design.settings.protocol_values(),
        "labels": job.labels.model_dump(),
    }
    for name, model in job.models.items():
        sections[f"models.{name}"] = model.model_dump(exclude_none=True)
    sections["versions"] = tables.run.versions
    return [(name, joined_settings(section)) for name, section in sections.items()]
