"""The stored records of a submission, and their JSON forms.

A job can wait in a queue while mirdask is upgraded, so the JSON keys are a format that must stay
readable. Only this module reads them. In Python the fields have longer names.
"""

import json
import os
import sys
from dataclasses import dataclass
from typing import Any, Literal, Self

from mirdask.cluster.batch.queue import Queue
from mirdask.cluster.batch.scripts import JobScript, driver_script
from mirdask.job.cluster import ClusterSettings
from mirdask.job.file import load_job
from mirdask.store.backend.control_files import (
    SUBMISSION,
    WORKERS,
    read_control_file,
    write_control_file,
)
from mirdask.store.backend.folder import Folder

SubmissionState = Literal["active", "finished", "failed", "cancelled"]


@dataclass(frozen=True)
class DriverRequest:
    """Everything that a queued driver needs to know. It is the argument of `mirdask drive`.

    The request is written into the job's script, so editing the job file after `submit` does not
    change the run. Every driver of a submission gets the same request.
    """

    #: The content of the job file. Its `[cluster]` table always has an absolute `log_folder`.
    job_document: dict[str, Any]
    #: SOURCE and OUT, as absolute paths or URLs.
    source: str
    out: str
    #: Further keyword arguments for `mirdask.extract`.
    extract_options: dict[str, Any]

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Parse the argument of `mirdask drive`."""
        values = json.loads(text)
        return cls(values["job"], values["source"], values["out"], values["options"])

    def to_json(self) -> str:
        """Return the argument of `mirdask drive`. Path objects become text."""
        values = {
            "job": self.job_document,
            "source": self.source,
            "out": self.out,
            "options": self.extract_options,
        }
        return json.dumps(values, default=os.fspath)

    def queue(self) -> Queue:
        """Return the queue that the drivers are submitted to."""
        settings = self._cluster_settings()
        assert settings.log_folder
        return Queue(settings.kind, settings.log_folder)

    def script(self) -> JobScript:
        """Return the script of a batch job that runs a driver with this request."""
        command = [sys.executable, "-m", "mirdask", "drive", self.to_json()]
        return driver_script(self._cluster_settings(), command)

    def _cluster_settings(self) -> ClusterSettings:
        settings = load_job(self.job_document).cluster
        assert settings
        return settings


@dataclass
class SubmissionRecord:
    """The control file that says how far a submission has come.

    `submit` creates the record, and each driver updates it. It stays in OUT after the submission
    has ended, so that `status` can show the result.
    """

    #: The batch system, as `kind` in the `[cluster]` table names it.
    system_name: str
    log_folder: str
    #: The batch job of the current driver, or of the last driver.
    driver_job_id: str
    state: SubmissionState = "active"
    #: The number of the current driver, counted from 1.
    round_number: int = 1
    #: How many drivers in a row have ended without finishing a track.
    idle_rounds: int = 0
    #: Whether a driver has finished a track or the whole extraction. If so, later drivers must not
    #: repeat `--overwrite` or `--retry-failed`.
    has_started_work: bool = False
    #: Why the submission failed, or why it finished without a model.
    message: str | None = None

    @classmethod
    def read(cls, folder: Folder) -> Self | None:
        """Return the record in OUT, or None if nothing was submitted for this OUT."""
        values = read_control_file(folder, SUBMISSION)
        if not values:
            return None
        return cls(
            system_name=values["kind"],
            log_folder=values["logs"],
            driver_job_id=values["job"],
            state=values["state"],
            round_number=values["round"],
            idle_rounds=values["idle"],
            has_started_work=values["begun"],
            message=values.get("message"),
        )

    def write(self, folder: Folder) -> None:
        """Store the record in OUT, in place of the earlier record."""
        values = {
            "kind": self.system_name,
            "logs": self.log_folder,
            "job": self.driver_job_id,
            "state": self.state,
            "round": self.round_number,
            "idle": self.idle_rounds,
            "begun": self.has_started_work,
        }
        if self.message is not None:
            values["message"] = self.message
        write_control_file(folder, SUBMISSION, values)


@dataclass(frozen=True)
class WorkersRecord:
    """The control file that lists a driver's worker jobs.

    Every extraction with workers from a batch system writes it, through `DaskOptions.on_jobs`,
    whether or not the driver was submitted. The driver removes it at the end. So a record without
    a running driver lists jobs and keys that may have been left behind.
    """

    system_name: str
    log_folder: str
    job_ids: list[str]
    #: The folder of the run's TLS keys, or None if TLS is off.
    key_folder: str | None

    @classmethod
    def read(cls, folder: Folder) -> Self | None:
        """Return the record in OUT, or None if there is none."""
        values = read_control_file(folder, WORKERS)
        if not values:
            return None
        return cls(
            system_name=values["kind"],
            log_folder=values["logs"],
            job_ids=values["jobs"],
            key_folder=values["keys"],
        )
