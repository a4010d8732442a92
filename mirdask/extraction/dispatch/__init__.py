"""The driver's side of a run: sending tracks to the workers and collecting the results.

`pool.WorkerPool` is what the rest of mirdask uses. It runs a `loop.DispatchLoop`, which takes
partitions from a `partitioner.Partitioner`. `failure_guard` stops a run whose user code always
fails, and `progress` lets `status` and `cancel` reach a running driver.
"""
