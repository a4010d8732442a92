"""Where a track's clips go."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

_UNSAFE = re.compile(r'[\x00-\x1f\\:*?"<>|~]|^\.+$|^$')
_LONGEST_BYTES = 200


def clipped_segments(settings: Mapping[str, Any]) -> list[str]:
    """The segments that get clips, from settings as they are stored."""
    return [name for name, table in settings["segments"].items() if table["method"] != "full"]


def clip_name(track_id: str, segment: str) -> str:
    """`clips/SEGMENT/TRACK_ID.wav`. No two ids give one name, and none leaves the folder."""
    *folders, file = track_id.split("/")
    # A folder "a.mp3.wav" would otherwise meet the clip of "a.mp3".
    parts = [_safe(name, always=name.lower().endswith(".wav")) for name in folders]
    return "/".join(["clips", segment, *parts, f"{_safe(file, always=False)}.wav"])


def _safe(name: str, *, always: bool) -> str:
    """An altered name ends in `~` and a digest. No unaltered name holds a `~`."""
    safe = _UNSAFE.sub("_", name).encode()[:_LONGEST_BYTES].decode(errors="ignore")
    if safe == name and not always:
        return name
    return f"{safe}~{hashlib.blake2b(name.encode(), digest_size=8).hexdigest()}"
