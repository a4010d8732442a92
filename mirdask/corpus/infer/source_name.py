"""Finding a split in the name of the source itself, such as `train-00000.parquet`."""

import os

from mirdask.corpus.read.extensions import extension_of
from mirdask.corpus.splits import split_in
from mirdask.files.access import file_info
from mirdask.files.urls import is_url


def split_of_container(source: str) -> str | None:
    """Return the split that a container's name mentions. The name of a folder gives none."""
    split = split_in(source.rpartition("/")[2])
    return split if split and file_info(source) else None


def split_of_manifest(source: str) -> str | None:
    """Return the split that a local manifest's name mentions, if another split lies beside it.

    `genre-test.tsv` beside `genre-train.tsv` is a test set. A `test.csv` by itself may just be
    somebody's first try. Only files with the same extension count.
    """
    folder, _, name = source.rpartition("/")
    split = split_in(name)
    if not split or is_url(source):
        return None
    try:
        neighbours = os.listdir(folder or "/")
    except OSError:
        return None
    for neighbour in neighbours:
        if extension_of(neighbour) != extension_of(name):
            continue
        if split_in(neighbour) not in (split, None):
            return split
    return None
