"""What the name of a manifest's column suggests about its role.

Names are compared by their `name_key`, so `File Path`, `file_path` and `filepath` are one name.
The tables below are written as such keys.
"""

import re
from collections.abc import Sequence

from mirdask.text import fold

#: The *usual* names of each role, which leave no doubt. Names in one tuple rank alike, and an
#: earlier tuple ranks before a later one.
_USUAL_NAMES = {
    "path": (("path", "filepath", "audiopath"), ("file", "audiofile"), ("filename",), ("url",)),
    "label": (("label", "genre", "class"),),
    "artist": (("artist", "artistname"), ("performer",), ("albumartist",)),
}
_ARTIST_ID = r"(musicbrainz|mb|spotify)?artist(mb)?id"
#: Patterns for the less usual names of each role, the best first. They rank after the usual names.
_OTHER_NAMES = {
    "path": (r".*(path|filename|file)|audio|wav|mp3|flac|uri|(file)?location|fname",),
    "label": (
        r"(track|song|clip|meta(data)?)?(genretop|(top|main|primary)?genre(name|label)?)",
        r"(meta(data)?)?(label|class|category|target)(name|str|text|label)?|cls",
        r"genres|labels",
    ),
    "artist": (
        r"(track|song|meta(data)?)artist(name)?|artists|artistnames|creator|singer|band",
        _ARTIST_ID,
    ),
}
_TRACK_ID = (
    r"(track|song|clip|file|audio|recording|sample|yt|youtube|video|item|uu|mb)?(id|key|name)"
)
_LIBRARY_NAMES = (
    "artist",
    "album",
    "albumartist",
    "title",
    "tracktitle",
    "name",
    "year",
    "bpm",
    "catalognumber",
)


def name_key(name: str) -> str:
    """Return a column's name without case, spaces and punctuation: `Start (s)` gives `starts`."""
    return re.sub(r"[-_.#%()\[\]]", "", fold(name))


def role_rank(role: str, name: str) -> int | None:
    """Rank a column's name for the role "path", "label" or "artist". The best rank is 0.

    Return None if the name does not suggest that role at all.
    """
    key = name_key(name)
    usual_names = _USUAL_NAMES[role]
    for rank, names in enumerate(usual_names):
        if key in names:
            return rank
    for rank, pattern in enumerate(_OTHER_NAMES[role], start=len(usual_names)):
        if re.fullmatch(pattern, key):
            return rank
    return None


def is_usual(role: str, name: str) -> bool:
    """Tell whether a name is one of the usual names of a role, as `genre` is for the label."""
    key = name_key(name)
    return any(key in names for names in _USUAL_NAMES[role])


def is_id_name(name: str) -> bool:
    """Tell whether a name suggests an id of the track, as `track_id`, `ytid` and `name` do."""
    return re.fullmatch(_TRACK_ID, name_key(name)) is not None


def is_artist_id(name: str) -> bool:
    """Tell whether a name suggests an id of the artist, as `artist_id` and `artist_mbid` do."""
    return re.fullmatch(_ARTIST_ID, name_key(name)) is not None


def is_library_name(name: str) -> bool:
    """Tell whether a name is typical of a music library's export, as `album` and `bpm` are."""
    return name_key(name) in _LIBRARY_NAMES


def roles_in(names: Sequence[str]) -> set[str]:
    """Return the roles, out of path, label and artist, that any of `names` suggests."""
    return {
        role for role in _USUAL_NAMES if any(role_rank(role, name) is not None for name in names)
    }


def is_known_name(name: str) -> bool:
    """Tell whether a text is any of the column names known here, and so probably not a value."""
    if is_id_name(name) or is_library_name(name) or name_key(name) == "split":
        return True
    return bool(roles_in([name]))
