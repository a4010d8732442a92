"""Jobs: what to extract, what to compare, and where to run. Nothing here does that work.

A job is a TOML file or a mapping. Each of its sections becomes a validated, immutable object.

- `file`: the whole `Job`, reading it from a file, and overriding it with flags.
- `extraction`: `[analysis]`, `[features]` and `[segments]`, which a table also stores.
- `sections`: the several ways in which families and segments can be written.
- `comparison`: how the settings that a run asks for differ from a table's.
- `training`: `[train]`, `[labels]` and `[models]`.
- `cluster`: `[cluster]`.

In this package a "table" of settings is a TOML table, that is, a mapping. An argument `where` is
the dotted path of such a table, for error messages.
"""
