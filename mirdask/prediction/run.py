"""Getting the features that a saved model needs, and labelling the tracks with them."""

import json
import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import pyarrow as pa

from mirdask.corpus.listing import Listing, list_source
from mirdask.corpus.options import SourceOptions
from mirdask.corpus.track import Track
from mirdask.extraction.config import RunConfig
from mirdask.extraction.dispatch.pool import WorkerPool
from mirdask.extraction.scratch_run import ScratchLocation, scratch_tables
from mirdask.extraction.worker.track_spec import TrackSpec
from mirdask.files.access import absolute, file_info
from mirdask.files.members import split_chain
from mirdask.files.urls import Location
from mirdask.messages import Notify, join_first, plural
from mirdask.prediction.labeller import Labeller
from mirdask.store.backend.folder import open_folder
from mirdask.store.format.outcomes import Extracted, Failed, Outcome
from mirdask.store.format.schema import FEATURES, TableSchema
from mirdask.store.reader import Tables, stored_run

#: A file, a folder, a manifest, an OUT, or a list of files.
PredictionSource = Location | list[Location] | list[str]


def tables_at(source: PredictionSource) -> Tables | None:
    """Open `source` if it is an OUT or an OUT's features folder, and otherwise return None."""
    if isinstance(source, list):
        return None
    location = absolute(source)
    if file_info(location) or split_chain(location):
        return None
    for out in dict.fromkeys([location, location.removesuffix(f"/{FEATURES}")]):
        folder = open_folder(out)
        if stored_run(folder):
            return Tables(folder)
    return None


@contextmanager
def label_audio(
    labeller: Labeller, source: PredictionSource, config: RunConfig, scratch: ScratchLocation | None
) -> Iterator[list[Any]]:
    """Decode and label the tracks of `source`, and give the predictions to the `with` block.

    With a `scratch` location the features go through a scratch table, which is kept until the
    block has ended, so that an interrupted call can resume. Without one, nothing is written.
    """
    notify = config.observer.note
    with closing(_list(source, config.source_options, notify)) as listing, ExitStack() as stack:
        tables = None
        if scratch and len(listing) > 1:  # one track leaves nothing to resume
            tables = stack.enter_context(scratch_tables(scratch, listing, config))
        if tables:
            yield _label_scratch_table(labeller, listing, tables, notify)
        else:
            yield _label_in_memory(labeller, listing, config)


def _list(source: PredictionSource, options: SourceOptions, notify: Notify) -> Listing:
    """List a source. A list of files is read as a temporary manifest."""
    if not isinstance(source, list):
        return list_source(source, options, notify)
    with tempfile.NamedTemporaryFile("w", suffix=".jsonl") as manifest:
        manifest.writelines(json.dumps({"path": os.fspath(file)}) + "\n" for file in source)
        manifest.flush()
        options = SourceOptions(label_from="none", root=options.root or ".", require_all=True)
        listing = list_source(manifest.name, options, notify, search=False)
    listing.name = "a list of files"  # the same in every run, unlike the manifest's name
    return listing


def _label_in_memory(labeller: Labeller, listing: Listing, config: RunConfig) -> list[Any]:
    """Label each batch of results as it arrives from the workers."""
    predictions: list[Any] = []
    warnings: list[str] = []
    schema = TableSchema(config.settings, [])
    (segment,) = config.settings.segments

    def label(results: Sequence[tuple[Track, Outcome]]) -> None:
        extracted: list[tuple[Track, Extracted]] = []
        for track, outcome in results:
            if isinstance(outcome, Failed):
                predictions.append(
                    labeller.unusable(track.track_id, outcome.reason, outcome.message)
                )
                continue
            extracted.append((track, outcome))
            if row_warnings := outcome.segments[0].warnings:
                warnings.append(f"{track.track_id} ({row_warnings[0]})")
        predictions.extend(labeller.of_rows(schema.features(extracted, "none"), segment))

    with WorkerPool(config, listing) as pool:
        pool.process(iter(listing), len(listing), TrackSpec(config.settings), label)
    _report_warnings(warnings, config.observer.note)
    return predictions


def _label_scratch_table(
    labeller: Labeller, listing: Listing, tables: Tables, notify: Notify
) -> list[Any]:
    """Label the listed tracks of a scratch table.

    The table may also hold tracks that have gone out of reach since an earlier run.
    """

    def is_listed(track_id: str) -> bool:
        return any(listing.where("track_id = ?", track_id))

    def warnings_of(_: str, rows: pa.Table) -> list[str]:
        warnings = [
            f"{row['track_id']} ({row['warnings'][0]})"
            for row in rows.to_pylist()
            if row["warnings"] and is_listed(row["track_id"])
        ]
        return list(dict.fromkeys(warnings))  # a track's windows repeat its warning

    by_part = tables.each({FEATURES: ["track_id", "warnings"]}, warnings_of)
    _report_warnings([warning for part in by_part.values() for warning in part], notify)
    predictions = labeller.from_tables(tables)
    return [prediction for prediction in predictions if is_listed(prediction.track_id)]


def _report_warnings(warnings: list[str], notify: Notify) -> None:
    if warnings:
        tracks = plural(len(warnings), "track")
        notify(f"{tracks} with a warning: {join_first(sorted(warnings), 3)}.")
