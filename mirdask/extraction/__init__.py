"""Extraction: turning the tracks of a source into the rows of a table.

Start reading at `run.extract_collection`, which holds a whole extraction. It uses:

- `config`: everything that the user asked of the run, as one `RunConfig`.
- `plan`: which tracks need work, and how their results change OUT.
- `dispatch`: the driver's side, which sends tracks to the workers and collects the results.
- `worker`: the worker's side, which decodes a file and computes its rows.
- `alter`: the extra step of `--add`, `--redo` and `--drop`.

Three variants use the same parts. `scratch_run` extracts into a temporary table that can be
resumed, `bag` returns the rows as a lazy Dask bag, and `in_process` handles one file without Dask.
"""

#: The modules that a child process imports while it waits for its first track.
PRELOAD = ("mirdask.extraction.worker.partition", "mirdask.extraction.worker.file", "scipy.fft")
