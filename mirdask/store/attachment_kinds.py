"""Attachments: the files that a track has beside its rows, namely its clips and its frames.

Whatever writes, renames, copies or removes a track's rows does the same to its attachments. It
loops over `attachment_kinds(...)`, and so needs no separate code for clips and for frames.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Sequence
from functools import lru_cache
from typing import Any, ClassVar

from mirdask.store.backend.folder import Folder, is_hidden
from mirdask.store.format.attachments import (
    CLIPS,
    FRAMES,
    clip_name,
    clipped_segments,
    frames_name,
    is_frames,
)
from mirdask.store.format.frames import renamed_frames
from mirdask.store.format.ledger import LedgerEntry
from mirdask.store.format.outcomes import Extracted
from mirdask.store.format.train_outputs import refuse_user_files
from mirdask.store.journal import Change

#: A clip's WAV header names the software that wrote it, within this many bytes of the start.
_CLIP_SOFTWARE = b"mirdask"
_CLIP_HEADER_BYTES = 200


class AttachmentKind(ABC):
    """One kind of attachment, as a table with particular settings has it.

    A track has either all its files of a kind or none, and its ledger entry records which. An
    attachment can be made again from the audio. So if a file turns out to be missing, the entry
    simply stops recording the attachment, and a later extraction makes it again.

    A subclass defines the abstract methods: how its files are named, how a ledger entry records
    them, and how they are stored and told from the user's files.
    """

    #: The folder in OUT, which is also the word for this kind in messages.
    name: ClassVar[str]

    @abstractmethod
    def file_names(self, track_id: str) -> list[str]:
        """Return the names that a track's files of this kind have in OUT."""

    @abstractmethod
    def new_files(self, track_id: str, outcome: Extracted) -> dict[str, bytes | str]:
        """Return the files of this kind that a worker made, by name, in the form `put` takes."""

    @abstractmethod
    def is_recorded(self, entry: LedgerEntry) -> bool:
        """Return whether a ledger entry says that its track has this attachment."""

    @abstractmethod
    def record(self, entry: LedgerEntry, is_present: bool) -> LedgerEntry:
        """Return the entry, changed to say whether its track has this attachment."""

    @abstractmethod
    def put(self, change: Change, name: str, data: bytes | str) -> None:
        """Store a file, at the latest when `change` is applied. A `str` names a staged file."""

    @abstractmethod
    def all_files(self, folder: Folder, entries: Iterable[LedgerEntry]) -> Iterable[str]:
        """Return every file of this kind that mirdask wrote to an OUT with these entries."""

    @abstractmethod
    def refuse_collisions(
        self, folder: Folder, track_ids: Iterable[str], to_be_deleted: Container[str] = ()
    ) -> None:
        """Raise MirdaskError if a file that mirdask did not write is in the way.

        `track_ids` are about to get this attachment, and have none on record. Files in
        `to_be_deleted` will be gone by then.
        """

    @abstractmethod
    def _under_new_id(self, folder: Folder, data: bytes, track_id: str, name: str) -> bytes | None:
        """Return a file's content for a renamed track, or None if `name` must not be written."""

    def recorded_files(self, entry: LedgerEntry) -> list[str]:
        """Return the names of the files of this kind that a ledger entry records."""
        return self.file_names(entry.track_id) if self.is_recorded(entry) else []

    def rename(self, change: Change, old_id: str, new_id: str) -> bool:
        """Move a track's files to the names of its new id. Return whether all could be moved."""
        all_moved = True
        names = zip(self.file_names(old_id), self.file_names(new_id), strict=True)
        for old_name, new_name in names:
            data = change.folder.read_if_present(old_name)
            if data is not None:
                data = self._under_new_id(change.folder, data, new_id, new_name)
            if data is None:
                all_moved = False
            else:
                self.put(change, new_name, data)
                change.remove_file(old_name)
        return all_moved

    def copy(self, change: Change, source: Folder, track_id: str) -> bool:
        """Copy a track's files from another table. Return whether all of them were there."""
        for name in self.file_names(track_id):
            data = source.read_if_present(name)
            if data is None:
                return False
            self.put(change, name, data)
        return True


class Clips(AttachmentKind):
    """A track's summaries as WAV files in OUT/clips, one for each of `segments`."""

    name = CLIPS

    def __init__(self, segments: Sequence[str]) -> None:
        self._segments = segments

    def file_names(self, track_id: str) -> list[str]:
        return [clip_name(track_id, segment) for segment in self._segments]

    def new_files(self, track_id: str, outcome: Extracted) -> dict[str, bytes | str]:
        return {clip_name(track_id, row.segment): row.clip for row in outcome.segments if row.clip}

    def is_recorded(self, entry: LedgerEntry) -> bool:
        return bool(entry.has_clips)

    def record(self, entry: LedgerEntry, is_present: bool) -> LedgerEntry:
        return entry._replace(has_clips=is_present)

    def put(self, change: Change, name: str, data: bytes | str) -> None:
        """Write a clip at once. The journal only removes clips, and never moves them in."""
        assert isinstance(data, bytes)  # workers do not stage clips
        change.folder.write(name, data)

    def all_files(self, folder: Folder, entries: Iterable[LedgerEntry]) -> Iterable[str]:
        """Return the clips that the entries record. Any other WAV file may be the user's."""
        return (name for entry in entries for name in self.recorded_files(entry))

    def refuse_collisions(
        self, folder: Folder, track_ids: Iterable[str], to_be_deleted: Container[str] = ()
    ) -> None:
        """Refuse files that have the name of a coming clip, unless their header names mirdask."""
        files_in = lru_cache(maxsize=256)(folder.files)
        user_files = []
        for track_id in track_ids:
            for name in self.file_names(track_id):
                is_in_the_way = name in files_in(name.rpartition("/")[0])
                if not is_in_the_way or name in to_be_deleted:
                    continue
                if _CLIP_SOFTWARE not in folder.read(name)[:_CLIP_HEADER_BYTES]:
                    user_files.append(name)
        refuse_user_files(folder, user_files)

    def _under_new_id(self, folder: Folder, data: bytes, track_id: str, name: str) -> bytes | None:
        """Keep the clip as it is, but never replace a different file, which may be the user's."""
        return data if folder.read_if_present(name) in (None, data) else None


class Frames(AttachmentKind):
    """A track's per-frame series as one Parquet file in OUT/frames.

    The settings of frames are not among a table's extraction settings. Each ledger entry records
    them instead, and all frames in one OUT must have the same settings. `settings_json` is needed
    only to record new frames.
    """

    name = FRAMES

    def __init__(self, settings_json: str | None = None) -> None:
        self._settings_json = settings_json

    def file_names(self, track_id: str) -> list[str]:
        return [frames_name(track_id)]

    def new_files(self, track_id: str, outcome: Extracted) -> dict[str, bytes | str]:
        return {frames_name(track_id): outcome.frames} if outcome.frames else {}

    def is_recorded(self, entry: LedgerEntry) -> bool:
        return bool(entry.frame_settings_json)

    def record(self, entry: LedgerEntry, is_present: bool) -> LedgerEntry:
        return entry._replace(frame_settings_json=self._settings_json if is_present else None)

    def put(self, change: Change, name: str, data: bytes | str) -> None:
        change.put_file(name, data)

    def all_files(self, folder: Folder, entries: Iterable[LedgerEntry]) -> Iterable[str]:
        """Return the frames files by their names, which no user would choose by accident."""
        return filter(is_frames, folder.files(FRAMES))

    def refuse_collisions(
        self, folder: Folder, track_ids: Iterable[str], to_be_deleted: Container[str] = ()
    ) -> None:
        """Refuse any other file in OUT/frames, because users read that folder as one table."""
        names = folder.files(FRAMES)
        refuse_user_files(
            folder, [name for name in names if not (is_frames(name) or is_hidden(name))]
        )

    def _under_new_id(self, folder: Folder, data: bytes, track_id: str, name: str) -> bytes | None:
        return renamed_frames(data, track_id)

    def differences(self, other_settings_json: str) -> list[str]:
        """Return one phrase for each setting in which other frames differ from these frames."""
        expected = json.loads(self._settings_json or "{}")
        actual = json.loads(other_settings_json)
        return [
            f"frames.{key} is {actual.get(key)} but the table has {expected.get(key)}"
            for key in expected | actual
            if actual.get(key) != expected.get(key)
        ]


def attachment_kinds(
    settings: dict[str, Any], frame_settings_json: str | None = None
) -> tuple[Clips, Frames]:
    """Return every kind of attachment. `settings` are as `ExtractionSettings.as_dict` gives."""
    return Clips(clipped_segments(settings)), Frames(frame_settings_json)
