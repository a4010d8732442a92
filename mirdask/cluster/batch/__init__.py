"""Workers from a batch system such as Slurm.

The Dask scheduler runs inside the driver. The driver submits batch jobs, and each job starts a
Dask worker that connects back to that scheduler. In this package "job" always means such a batch
job, and never mirdask's job file, whose `[cluster]` table arrives here as `ClusterSettings`.

- `systems` describes the commands and the job states of each supported batch system.
- `scripts` writes the script of a worker job or of a driver job.
- `queue` submits, lists and cancels jobs, and reads their logs.
- `worker_jobs` keeps the right number of worker jobs in the queue.
- `cleanup` cancels the jobs and removes the TLS keys even if the driver is killed.
- `engine` joins these modules into an `Engine`.

`mirdask.submission` builds on this package to put the driver itself into the queue.
"""
