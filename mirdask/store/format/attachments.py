"""The file names of a track's attachments: its clips and its frames.

`store/attachment_kinds.py` says how these files are written, renamed and removed.
"""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

#: The folders in OUT.
CLIPS = "clips"
FRAMES = "frames"

#: What some file system cannot have in a name: certain characters, only dots, or nothing at all.
#: The `~` is among them because it marks an altered name.
_UNSAFE = re.compile(r'[\x00-\x1f\\:*?"<>|~]|^\.+$|^$')
#: File systems allow 255 bytes in a name. This leaves room for a digest and the extension.
_LONGEST_NAME_BYTES = 200
_FRAMES_NAME = re.compile(rf"{FRAMES}/track-[0-9a-f]{{32}}\.parquet")


def clipped_segments(settings: Mapping[str, Any]) -> list[str]:
    """Return the segments that get clips. `settings` are as `ExtractionSettings.as_dict` gives."""
    segments = settings["segments"].items()
    return [name for name, options in segments if options["method"] not in ("full", "windows")]


def clip_name(track_id: str, segment: str) -> str:
    """Return `clips/SEGMENT/TRACK_ID.wav`, altered where the id is not a safe path.

    No two ids give the same name, and no name points outside the folder.
    """
    *folders, file = track_id.split("/")
    # A folder "a.mp3.wav" would otherwise have the same name as the clip of "a.mp3".
    safe_folders = [_safe(name, always_alter=name.lower().endswith(".wav")) for name in folders]
    return "/".join([CLIPS, segment, *safe_folders, f"{_safe(file, always_alter=False)}.wav"])


def is_clip(name: str) -> bool:
    """Return whether mirdask could have given this name to a clip."""
    return name.startswith(f"{CLIPS}/") and name.endswith(".wav") and ".." not in name.split("/")


def frames_name(track_id: str) -> str:
    """Return the name of a track's frames file, which is made from a digest of its id."""
    digest = hashlib.blake2b(track_id.encode(), digest_size=16).hexdigest()
    return f"{FRAMES}/track-{digest}.parquet"


def is_frames(name: str) -> bool:
    """Return whether mirdask could have given this name to a frames file."""
    return _FRAMES_NAME.fullmatch(name) is not None


def _safe(name: str, *, always_alter: bool) -> str:
    """Return one step of a path in a form that every file system accepts.

    An altered name ends in `~` and a digest of the original. No unaltered name holds a `~`, so two
    different names never give the same result.
    """
    safe = _UNSAFE.sub("_", name).encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    if safe == name and not always_alter:
        return name
    return f"{safe}~{hashlib.blake2b(name.encode(), digest_size=8).hexdigest()}"
