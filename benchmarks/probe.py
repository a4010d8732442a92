"""One extraction that reports on itself: python -m benchmarks.probe SOURCE OUT OPTIONS"""

import json
import sys
import time

from mirdask.cluster.options import DaskOptions
from mirdask.corpus.options import SourceOptions
from mirdask.extraction.dispatch import partitioner
from mirdask.extraction.dispatch.pool import Work
from mirdask.extraction.plan.table_update import ResumeOptions
from mirdask.extraction.run import extract_collection
from mirdask.extraction.worker.partition import PROCESS_FILE
from mirdask.job.file import load_job


class Clock:
    def __init__(self):
        self.began, self.marks = time.perf_counter(), {}

    def note(self, message):
        pass

    def progress(self, done, total):
        """The first call comes once the source is listed; the first with tracks, once committed."""
        now = time.perf_counter() - self.began
        self.marks.setdefault("listed", now)
        if done:
            self.marks.setdefault("first_rows", now)


def main(source, out, features=None, function=PROCESS_FILE, partition=None, **dask):
    partitioner.MOST_TRACKS = partition or partitioner.MOST_TRACKS
    job, clock = load_job(None).extracting(features), Clock()
    work = Work(job.extraction, job.limits, DaskOptions(**dask), function)
    summary = extract_collection(source, out, work, SourceOptions(), ResumeOptions(), clock)
    assert summary.tracks == summary.listed, summary.failures
    figures = {"seconds": summary.seconds, "cpu_seconds": time.process_time()}
    print(json.dumps(clock.marks | figures | {"tracks": summary.tracks}))


if __name__ == "__main__":
    main(*sys.argv[1:3], **json.loads(sys.argv[3]))
