"""Storage primitives that work alike on a local disk and in object storage.

- `folder` reads and writes the files of an OUT.
- `lock` lets one run at a time write to an OUT. In object storage it uses a `lease`.
- `control_files` carries messages between a run and the commands `status` and `cancel`.
- `arrow_shutdown` keeps Arrow's threads from aborting the process when it exits.

Nothing here knows what a table is.
"""
