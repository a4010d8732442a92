"""Questions about a stored collection that need no trained model.

- `status` gathers what `mirdask status` says about a table and its last run.
- `overview` adds the tempi, keys, loudness and formats of the collection.
- `similar` searches for the tracks that are nearest to a given track.

These modules only read OUT, and they return plain values. The package `report` formats them.
"""
