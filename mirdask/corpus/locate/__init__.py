"""Finding the file that a line of a manifest names.

Manifests are often written on another machine, or give only a name or an id for each file.

- `resolver` is the entry point. It tries the two ways below, and decides which match to trust.
- `exact_path` looks where a path points.
- `index` searches all audio files below the root for a path with the same end.
- `missing` decides whether a file that was not found is gone, or only out of reach.

A *written* path is the text in the manifest, before anything has been done to it.
"""
