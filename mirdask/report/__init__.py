"""Results for people: lines for a terminal, files of rows, the plot, and the HTML report.

- `formats` writes any rows as an aligned table, CSV, JSON or Parquet.
- The modules that end in `_text` turn one command's result into lines for a terminal.
- `predictions` and `playlist` write the output of `predict` and of `similar --playlist`.
- `plot` draws the picture of `mirdask plot`.
- `comparison` words the scores, in the same way for the terminal and for the report.
- `page` fills the report's template with the parts from `diagnostics`, `track_map` and `charts`.
- `clips` cuts the audio that the report plays.

Nothing here prints. Each module returns text or bytes, except `clips`, which writes its files to
OUT. A name, tag or label is always escaped for the place where it is shown.
"""
