"""Deciding which tracks a run must process, and applying the results to OUT.

- `table_update` is the entry point: `prepare_update` returns the object through which a run
  changes OUT. `options` holds its options, and `checks` the reasons to refuse a run.
- `plan` compares the listing with OUT's ledgers, with `renames` to recognise renamed files.
- `alteration` works out the settings that `--add`, `--redo` and `--drop` ask for.
- `metadata_update` rewrites ids, labels and other columns that need no decoding.

Everything here runs on the driver, under OUT's lock. Whatever can refuse a run comes before the
first deletion.
"""
