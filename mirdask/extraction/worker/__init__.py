"""The worker's side of a run: turning the tracks of one partition into outcomes.

`partition.extract_partition` runs in the Dask worker, and hands each file to a child process.
There `file.process_file` decodes the file, and `track.process_track` computes the rows of each of
its tracks. `request` and `track_spec` hold what the driver sends.

`partition` and `request` import no NumPy, so that the Dask worker itself stays small.
"""
