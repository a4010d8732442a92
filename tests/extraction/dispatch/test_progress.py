"""Which requests from `cancel` stop a run."""

import pytest

from mirdask.extraction.dispatch import progress
from mirdask.store.backend.control_files import STOP, read_control_file, write_control_file
from mirdask.store.backend.folder import open_folder
from tests.support.runs import Notes


@pytest.fixture
def folder(out, monkeypatch):
    monkeypatch.setattr(progress, "_LOCAL_INTERVAL", 0)
    return open_folder(out)


def test_a_request_made_before_the_first_track_stops_the_run(folder):
    with progress.ProgressPublisher(folder, Notes()) as publisher:
        write_control_file(folder, STOP, {"request": "while the run was planning"})
        with pytest.raises(KeyboardInterrupt):
            publisher.progress(0, 10)


def test_a_request_left_for_an_earlier_run_is_ignored(folder):
    write_control_file(folder, STOP, {"request": "for an earlier run"})
    with progress.ProgressPublisher(folder, Notes()) as publisher:
        publisher.progress(0, 10)
        publisher.progress(4, 10)
        assert read_control_file(folder, progress.PROGRESS)["done"] == 4
