"""Turning a source into a list of tracks. Nothing here decodes audio.

A source is a folder, a container (a zip, a tar, or Parquet with audio bytes), a manifest or one
audio file. Start at `listing.list_source`. It takes three steps, and each has a sub-package:

1. `read` walks folders and containers, and parses manifests into rows of text.
2. `infer` works out what the columns and the levels of folders mean.
3. `locate` finds the file that each line of a manifest names.

The modules that put the steps together:

- `listing` lists any source, and holds the result.
- `manifest` takes one manifest through the three steps.
- `sidecars` and `metadata_files` give columns to the tracks of a folder or container, from what is
  stored beside the audio.
- `shards` cuts a listing down to one shard.

The modules that the steps share:

- `track` is the record of one track, and `track_table` keeps many of them on disk.
- `options` holds the user's flags, and `inference_log` records what was inferred without them.
- `column_names`, `labels` and `splits` know the usual spellings of columns, labels and splits.

Conventions:

- The *root* is the folder or container that track ids and a manifest's relative paths start from.
- A *role* is something that a column or a level of folders can mean: path, label, artist or split.
- A flag always overrides an inference. An inference that is not obvious is reported in one line,
  which names that flag. If two readings are equally likely, a UsageError names the flag instead.
- Tracks, parsed rows and the index of files are kept on disk, because there may be millions.
"""
