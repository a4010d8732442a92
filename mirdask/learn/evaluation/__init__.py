"""Planning a job's comparisons, and scoring them on the splits.

- `experiment` plans: it reads the target and lists the comparisons. Nothing is fitted there.
- `design` chooses the tracks and the splits, which all the comparisons share.
- `scoring` runs an experiment, and turns its folds into an `Evaluation`.
- `folds` is the unit of work, which may run on Dask.
- `ablations` asks which families matter, and whether more data would help.
"""
