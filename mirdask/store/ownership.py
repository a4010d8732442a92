"""Refusing an OUT in which a run would replace or delete files that mirdask did not write.

This module checks the tables and OUT/state. Attachments are checked by their `AttachmentKind`, and
the outputs of `train` by `format/train_outputs.py`.
"""

from mirdask.store.backend.folder import STAGED_PREFIX, STAGING, STATE, Folder, is_hidden
from mirdask.store.backend.lease import LOCK
from mirdask.store.format.parts import LEDGERS, is_ledger, is_part
from mirdask.store.format.run_file import RunFile
from mirdask.store.format.schema import FAILURES, FEATURES
from mirdask.store.format.train_outputs import refuse_user_files
from mirdask.store.journal import JOURNAL, REVISION, is_staged

#: How these files begin if mirdask wrote them and they are not empty.
_FIRST_BYTES = {LOCK: b'{"host": ', JOURNAL: b'{"remove": '}
#: The revision file is empty or holds a UUID in hexadecimal.
_REVISION_SIZES = (0, 32)


def refuse_collisions(folder: Folder) -> None:
    """Raise MirdaskError if OUT has the user's files where mirdask keeps its own.

    Call this before anything is written, and so before taking the lock. Hidden files are ignored.
    """
    table_files = [*folder.files(FEATURES), *folder.files(FAILURES)]
    user_files = [name for name in table_files if not is_part(name)]
    if RunFile.read(folder) is None and not any(map(is_part, table_files)):
        user_files += _user_files_in_state(folder)
    refuse_user_files(folder, [name for name in user_files if not is_hidden(name)])


def _user_files_in_state(folder: Folder) -> list[str]:
    """Return the files in OUT/state that mirdask would touch and did not write.

    OUT holds no table. So the only files of mirdask's can be those of a run that was killed as it
    began.
    """
    state_files = folder.files(STATE)
    user_files = [name for name in folder.files(LEDGERS) if not is_ledger(name)]
    for name in folder.files(STAGING):
        if not (is_staged(name) and name.startswith(STAGED_PREFIX)):
            user_files.append(name)
    for name, first_bytes in _FIRST_BYTES.items():
        has_content = name in state_files and state_files[name].size > 0
        if has_content and not folder.read(name).startswith(first_bytes):
            user_files.append(name)
    if REVISION in state_files and state_files[REVISION].size not in _REVISION_SIZES:
        user_files.append(REVISION)
    return user_files
