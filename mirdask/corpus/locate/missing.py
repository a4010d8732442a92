"""Whether a file that was not found is gone, or only out of reach."""

import os
from functools import lru_cache

from mirdask.files.urls import is_url
from mirdask.messages import describe_error
from mirdask.text import storable


class Absence:
    """A file is gone when a folder that would hold it was read, and holds other things.

    An empty folder proves nothing: that is how a mount point looks without its disk.
    """

    def __init__(self, root: str) -> None:
        self._root = root.rstrip("/") + "/"
        self._obstacle_in = lru_cache(maxsize=4096)(self._obstacle_in_folder)

    def obstacle(self, location: str) -> str | None:
        """Why nothing can be said of a file that was not found. None if it is gone."""
        if is_url(location):
            return None  # the store was listed, and a store that fails stops the run
        try:
            os.stat(location)
        except (FileNotFoundError, NotADirectoryError, ValueError):
            if os.path.islink(location):
                location = os.path.realpath(location)
            return self._obstacle_in(os.path.dirname(location))
        except OSError as error:
            return f"{storable(os.path.dirname(location))}: {describe_error(error)}"
        return None

    def _obstacle_in_folder(self, folder: str) -> str | None:
        name = storable(folder)
        try:
            with os.scandir(folder) as entries:
                if any(not entry.name.startswith(".") for entry in entries):
                    return None
            return f"{name} is empty, as a mount point is without its disk"
        except (FileNotFoundError, NotADirectoryError, ValueError):
            if os.path.islink(folder):
                return f"the link {name} leads nowhere"
            # Outside the source, a whole missing folder is most often a disk that is not there.
            if not folder.startswith(self._root) or folder == "/":
                return f"{name} is not there"
            return self._obstacle_in(os.path.dirname(folder))
        except OSError as error:
            return f"{name}: {describe_error(error)}"
