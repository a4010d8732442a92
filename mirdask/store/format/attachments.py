"""Where a track's clips and frames go."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from typing import Any

_UNSAFE = re.compile(r'[\x00-\x1f\\:*?"<>|~]|^\.+$|^$')
_LONGEST_BYTES = 200
FRAMES = "frames"
_FRAMES_NAME = re.compile(rf"{FRAMES}/track-[0-9a-f]{{32}}\.parquet")


def clipped_segments(settings: Mapping[str, Any]) -> list[str]:
    """The segments that get clips, from settings as they are stored."""
    segments = settings["segments"].items()
    return [name for name, table in segments if table["method"] not in ("full", "windows")]


def clip_name(track_id: str, segment: str) -> str:
    """`clips/SEGMENT/TRACK_ID.wav`. No two ids give one name, and none leaves the folder."""
    *folders, file = track_id.split("/")
    # A folder "a.mp3.wav" would otherwise meet the clip of "a.mp3".
    parts = [_safe(name, always=name.lower().endswith(".wav")) for name in folders]
    return "/".join(["clips", segment, *parts, f"{_safe(file, always=False)}.wav"])


def frames_name(track_id: str) -> str:
    return (
        f"{FRAMES}/track-{hashlib.blake2b(track_id.encode(), digest_size=16).hexdigest()}.parquet"
    )


def is_frames(name: str) -> bool:
    return _FRAMES_NAME.fullmatch(name) is not None


def attachments(entry: Mapping[str, Any], clipped: Iterable[str]) -> list[str]:
    """The files that a ledger's entry has beside its rows."""
    clips = [clip_name(entry["track_id"], segment) for segment in clipped if entry.get("clipped")]
    return clips + [frames_name(entry["track_id"])] * bool(entry.get("framed"))


def _safe(name: str, *, always: bool) -> str:
    """An altered name ends in `~` and a digest. No unaltered name holds a `~`."""
    safe = _UNSAFE.sub("_", name).encode()[:_LONGEST_BYTES].decode(errors="ignore")
    if safe == name and not always:
        return name
    return f"{safe}~{hashlib.blake2b(name.encode(), digest_size=8).hexdigest()}"
