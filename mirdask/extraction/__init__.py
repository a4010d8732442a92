"""Tracks to records: one track's work, the bag's partitions, and the driver that commits them."""

#: What a worker process imports while it waits for its first track.
PRELOAD = ("mirdask.extraction.worker.partition", "mirdask.extraction.worker.track", "scipy.fft")
