"""Listing made-up sources, whose files need hold no audio."""

from contextlib import closing

from mirdask.corpus.listing import list_source
from mirdask.corpus.options import SourceOptions
from tests.support.runs import Notes


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(b"x")
    return root


def tracks_of(source, text=None, notes=None, **options):
    """The tracks by id. `text` is first written to the source."""
    if text is not None:
        source.parent.mkdir(parents=True, exist_ok=True)
        source.write_bytes(text if isinstance(text, bytes) else text.encode())
    with closing(list_source(source, SourceOptions(**options), notes or Notes())) as listing:
        return {track.track_id: track for track in listing}


def labels_of(source, text=None, **options):
    """Each track's label, or "missing"."""
    tracks = tracks_of(source, text, **options).items()
    return {name: track.label if track.stamp else "missing" for name, track in tracks}
