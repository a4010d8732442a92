"""One extraction that reports on itself: python -m benchmarks.probe SOURCE OUT OPTIONS"""

import json
import sys
import time
from dataclasses import replace

from mirdask.cluster.options import DaskOptions
from mirdask.extraction.config import RunConfig
from mirdask.extraction.dispatch import partitioner
from mirdask.extraction.run import extract_collection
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


def main(source, out, features=None, function=None, partition=None, **dask):
    partitioner.MOST_TRACKS = partition or partitioner.MOST_TRACKS
    job, clock = load_job(None).with_extraction(features), Clock()
    config = RunConfig.for_job(job, DaskOptions(**dask), observer=clock)
    summary = extract_collection(source, out, replace(config, process_file_override=function))
    assert summary.tracks == summary.listed, summary.failures
    figures = {"seconds": summary.seconds, "cpu_seconds": time.process_time()}
    print(json.dumps(clock.marks | figures | {"tracks": summary.tracks}))


if __name__ == "__main__":
    main(*sys.argv[1:3], **json.loads(sys.argv[3]))
