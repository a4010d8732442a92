"""What the files in OUT are called and what they hold. A change here can change the format.

- `schema` defines the columns of the two tables and builds their rows from `outcomes`.
- `parts` names, reads and encodes the tables' Parquet files.
- `ledger` defines what is recorded about each track, so that a run can resume.
- `attachments` names a track's clips and frames, and `frames` encodes the frames.
- `run_file` is run.json, and `train_outputs` are the files that `train` writes.
- `arrow_columns` builds Arrow columns without importing pandas.
"""
