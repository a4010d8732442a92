"""Refusing an OUT in which a run would replace or delete what mirdask did not write."""

from collections.abc import Container, Iterable
from functools import lru_cache

from mirdask.store.backend.folder import STAGING, Folder
from mirdask.store.backend.lease import LOCK
from mirdask.store.format.attachments import FRAMES, clip_name, is_frames
from mirdask.store.format.parts import LEDGERS, is_ledger, is_part
from mirdask.store.format.run_file import RunFile
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.format.train_outputs import refuse_foreign
from mirdask.store.journal import JOURNAL, REVISION, is_staged

#: The software that a clip's own header names.
_CLIP_MARK = b"mirdask"


def refuse_collisions(folder: Folder) -> None:
    """Comes before anything is written, the lock included."""
    in_tables = [*folder.files(FEATURES), *folder.files(FAILURES)]
    foreign = [name for name in in_tables if not is_part(name) and not _is_hidden(name)]
    if RunFile.read(folder) is None and not any(map(is_part, in_tables)):
        foreign += _foreign_state(folder)
    refuse_foreign(folder, foreign)


def refuse_clip_collisions(
    folder: Folder, track_ids: Iterable[str], segments: Iterable[str], leaving: Container[str]
) -> None:
    """`track_ids` are about to get clips, and have none on record. `leaving` are to be deleted."""
    files_in = lru_cache(maxsize=256)(folder.files)
    names = (clip_name(track_id, segment) for track_id in track_ids for segment in segments)
    taken = (name for name in names if name in files_in(name.rpartition("/")[0]))
    taken = (name for name in taken if name not in leaving)
    refuse_foreign(folder, [name for name in taken if _CLIP_MARK not in folder.read(name)[:200]])


def refuse_foreign_frames(folder: Folder) -> None:
    refuse_foreign(
        folder, [n for n in folder.files(FRAMES) if not is_frames(n) and not _is_hidden(n)]
    )


def _foreign_state(folder: Folder) -> list[str]:
    """In a folder without a table, ours is only what a run leaves that is killed as it begins."""
    state = folder.files("state")
    foreign = [name for name in folder.files(LEDGERS) if not is_ledger(name)]
    foreign += [n for n in folder.files(STAGING) if not (is_staged(n) and "/mirdask-" in n)]
    for name, start in ((LOCK, b'{"host": '), (JOURNAL, b'{"remove": ')):
        if name in state and state[name].size and not folder.read(name).startswith(start):
            foreign.append(name)
    if REVISION in state and state[REVISION].size not in (0, 32):
        foreign.append(REVISION)
    return [name for name in foreign if not _is_hidden(name)]


def _is_hidden(name: str) -> bool:
    return name.rpartition("/")[2].startswith(".")
