"""Inferring what the columns of a manifest and the levels of a folder tree mean.

For the rows of a manifest, in the order of use:

- `header` finds the header, and `ragged_rows` makes every row as wide as it.
- `path_column` chooses the column that names the files.
- `columns` chooses the label, the artist and the split, and the columns to copy.

For all tracks together, in the order of use:

- `folder_levels` finds the label and the split in the folders of the track ids.
- `source_name` finds a split in the name of the source itself.
- `excerpts` decides whether the columns that `times` recognises cut the files into excerpts.
- `repeats` drops the lines that name the same audio again.

These are heuristics, made for the ways in which data sets and music libraries are published. Each
function states its rule. A column is known by its *position* in the header, counted from 0, and
most rules look at a sample of a few hundred rows.
"""
