"""Deciding whether a file that was not found is gone, or only out of reach.

The rows of a file that is gone may be pruned. The rows of a file on a disk that is not mounted
must be kept.
"""

import os
from functools import lru_cache

from mirdask.files.urls import is_url
from mirdask.messages import describe_error
from mirdask.text import storable

#: A ValueError is raised for a path that cannot exist, such as one that contains NUL.
_DOES_NOT_EXIST = (FileNotFoundError, NotADirectoryError, ValueError)


class MissingFileCheck:
    """Looks at the folders around a missing file, and remembers what it saw in each.

    A file is gone if the folder that would hold it can be read and holds other things. An empty
    folder proves nothing, because that is how a mount point looks without its disk. If the folder
    is missing too and lies below `root`, its parent is examined in the same way.
    """

    def __init__(self, root: str) -> None:
        self._root = root.rstrip("/") + "/"
        self._obstacle_in = lru_cache(maxsize=4096)(self._examine_folder)

    def obstacle(self, location: str) -> str | None:
        """Explain why a file that was not found may still exist. Return None if nothing hid it."""
        if is_url(location):
            return None  # The storage was listed, and a failure to list it stops the run.
        try:
            os.stat(location)
        except _DOES_NOT_EXIST:
            if os.path.islink(location):
                location = os.path.realpath(location)
            return self._obstacle_in(os.path.dirname(location))
        except OSError as error:
            return f"{storable(os.path.dirname(location))}: {describe_error(error)}"
        return None

    def _examine_folder(self, folder: str) -> str | None:
        """Explain why a file's absence from `folder` proves nothing, or return None."""
        name = storable(folder)
        try:
            with os.scandir(folder) as entries:
                if any(not entry.name.startswith(".") for entry in entries):
                    return None
            return f"{name} is empty, as a mount point is without its disk"
        except _DOES_NOT_EXIST:
            if os.path.islink(folder):
                return f"the link {name} leads nowhere"
            # Outside the source, a missing folder is most often a disk that is not mounted.
            if not folder.startswith(self._root) or folder == "/":
                return f"{name} is not there"
            return self._obstacle_in(os.path.dirname(folder))
        except OSError as error:
            return f"{name}: {describe_error(error)}"
