"""The tables in OUT: their format, and reading and changing them safely.

From the bottom up:

- `backend` has files and locks, on a local disk or in object storage.
- `format` says what the files in OUT are called and what they hold.
- `journal` changes several files in one step.
- `ledger_index` looks up what is stored about a track, and `attachment_kinds` handles a track's
  clips and frames.
- `writer` adds outcomes to the tables, `reader` reads them, and `ownership` refuses an OUT in which
  the user's own files are in the way.
- `arrow_datasets`, `sql`, `data_frames` and `frame_series` read OUT into other libraries' forms.
- `edit` changes rows that are already stored, and `merge` joins several tables.

These conventions hold throughout:

- Only the run that holds OUT's lock changes the tables. Readers take no lock.
- A table's folder only ever holds whole parts. New files are staged in OUT/state and moved in.
- A change of several files is journalled first, so that after a kill the next run can finish it.
- mirdask replaces and deletes only files that it wrote.
"""
