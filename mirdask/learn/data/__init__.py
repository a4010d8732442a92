"""A features table as arrays, with the targets to learn.

- `dataset` wraps the table, and gives its features as matrices.
- `columns` says which family each feature column belongs to.
- `windows` handles tracks that have several rows.
- `targets` finds the target columns, guesses the learning task, and parses numbers and tags.
- `classes` applies a job's `[labels]` to the labels of the table.

A track is identified by its position in `Dataset.track_ids`, which is sorted. A missing value is
NaN in an array of numbers, and None in a list of texts.
"""
