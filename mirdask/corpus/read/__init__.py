"""Reading a source: walking folders and containers, and parsing manifests into rows of text.

- `folders` walks a folder, local or remote, and finds the audio and what describes it.
- `containers` lists the members of a zip, a tar, or a Parquet file with audio bytes.
- `formats` parses a manifest in any format.
- `spool` keeps a manifest's rows on disk, so that they can be read several times.
- `extensions` tells audio files and system files by their names.

What the rows and the folders mean is decided in `infer`.
"""
