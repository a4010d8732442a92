"""The observer of a run that was given none."""

import logging


class LogObserver:
    def note(self, message: str) -> None:
        logging.getLogger("mirdask").warning("%s", message)

    def progress(self, done: int, total: int) -> None:
        """A library draws no bars."""
