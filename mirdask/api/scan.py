"""`mirdask.scan`: show what an extraction would make of a source."""

from contextlib import closing
from typing import Literal, Unpack

from mirdask.corpus.listing import list_source
from mirdask.corpus.options import SourceKeywords, SourceOptions
from mirdask.extraction.scan import Scan, manifest_table, scan_listing
from mirdask.files.access import refuse_to_replace, write_bytes
from mirdask.files.urls import Location
from mirdask.messages import LogObserver, Notify
from mirdask.report.formats import file_format, table_file


def scan(
    source: Location,
    *,
    output: Location | None = None,
    label_from: Literal["path", "tag"] = "path",
    notify: Notify | None = None,
    **reading: Unpack[SourceKeywords],
) -> Scan:
    """List the tracks of a source as `extract` would, without decoding any audio.

    Parameters
    ----------
    source : path or URL
        A folder, manifest, archive or audio file.
    output : path, optional
        A .csv, .jsonl or .parquet file to which the tracks are written as a manifest.
    label_from : {"path", "tag"}, default "path"
        With "path", labels come from the folders or the manifest. With "tag", they come from
        each file's genre tag, which a scan does not read.
    notify : callable, optional
        A function that receives each message. By default messages go to the logger `mirdask`.
    **reading
        The options of `extract` that say how to read a source, such as `root`.

    Returns
    -------
    Scan
        The number of `tracks` and their `bytes`, what was `inferred`, the counts of `labels` and
        `splits`, the paths of `missing` files, and a few `rows`.

    Raises
    ------
    UsageError
        The source does not exist, or it can be read in more than one way.

    Examples
    --------
    >>> mirdask.scan("music").labels["rock"]
    6
    """
    output_format = ""
    if output:  # a wrong name is refused before the listing, which can take long
        output_format = file_format(output)
        refuse_to_replace(source, output)
    send = notify or LogObserver().note
    notes: list[str] = []

    def note(message: str) -> None:
        notes.append(message)
        send(message)

    options = SourceOptions.of({"label_from": label_from, **reading})
    with closing(list_source(source, options, note)) as listing:
        if output:
            header, rows = manifest_table(listing)
            write_bytes(output, table_file(dict.fromkeys(header, "string"), rows, output_format))
        return scan_listing(listing, notes)
