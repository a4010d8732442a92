"""Joining several tables, the merge inputs, into one OUT. The inputs are only read.

- `run` has `merge_tables`, in which a whole merge can be read.
- `inputs` reads one merge input, and `checks` refuses inputs that do not fit together.
- `index` decides which copy of each track is kept, and `copying` writes those copies to OUT.
- `shard_coverage` works out whether the merged runs add up to a whole collection.

Messages call a merge input a PART, as the command line does. In the code, a part is always one
Parquet file of a table.
"""
