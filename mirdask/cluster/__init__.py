"""Where work runs: on this machine, on a user's Dask cluster, or in the jobs of a batch system.

Three kinds of process take part in a run.

- The **driver** is the process that the user starts. It divides the work into partitions, submits
  them to an `Engine`, and collects the results.
- A **worker** is a thread that Dask runs partitions on. It may be inside the driver's process or
  on another machine. A worker does almost no computing itself. It passes its calls to a child
  process, and waits for the replies.
- A **child process** decodes the audio and computes the features, or fits a model. A broken file
  can crash or hang a decoder. That ends only the child process, so the worker survives and can
  report which call was at fault.

This package knows nothing about tracks or models. It runs the functions that it is given.

- `options` holds the user's choice of where to run, as `DaskOptions`.
- `connect` turns that choice into an `Engine`, with `open_engine`.
- `engine` defines the `Engine` interface, and the engines for threads and for dask.distributed.
- `preflight` checks that remote workers have this version of mirdask and can read the source.
- `mapping` applies a function to a list of items on an engine. Training uses it.
- `sandbox` runs calls in child processes.
- `batch` gets workers from a batch system such as Slurm.

Dask is slow to import, so each function imports the parts of Dask that it needs.
"""
