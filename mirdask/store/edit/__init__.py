"""Changes to rows that are already stored. The caller of any of them holds OUT's lock.

- `alter` changes a table's families and segments, and `join` builds the altered rows.
- `maintenance` unifies labels from tags, and drops frames.
- `repeats` removes second copies of tracks.
- `overwrite` deletes everything that mirdask wrote to OUT.
- `scratch` marks and removes tables that only hold a command's unfinished work.
"""
