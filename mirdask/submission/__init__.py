"""Running the driver itself as a batch job, so that the user can log out.

`mirdask submit` queues a job that runs the hidden command `mirdask drive`. That driver extracts and
trains as any other driver does, with worker jobs from `mirdask.cluster.batch`. Shortly before its
wall time ends it commits what it has, and queues a successor that resumes the run. The turn of one
driver is a *round*, and the whole chain of drivers is a *submission*.

The commands run on different machines, so they communicate only through control files in OUT.
A submission is "active" through all its rounds, and ends in one of three states.

- It is "finished" when the work is done.
- It is "failed" after an error, or after three rounds in a row that finished no track.
- It is "cancelled" after `mirdask cancel`, or when a signal stops a driver before its wall time.

The modules are these:

- `records` defines what is stored: the control files, and the argument of `mirdask drive`.
- `start` checks a run and queues its first driver.
- `driver` runs one round, and hands over to the next.
- `queue_status` compares the control files with the batch system's queue, for `mirdask status`.
- `cancellation` stops a run, and removes what a dead driver has left behind.
"""
