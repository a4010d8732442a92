"""The record of what was inferred about a source."""

from mirdask.messages import Notify


class InferenceLog:
    """Records each conclusion about a source, and tells the user the ones that are not obvious.

    `scan` shows all conclusions. A message is sent only once, although a folder with many metadata
    files leads to the same conclusion many times.
    """

    def __init__(self, notify: Notify) -> None:
        #: The latest conclusion on each topic, such as `{"label": "the column 'genre'"}`.
        self.found: dict[str, str] = {}
        self._notify = notify
        self._sent_messages: set[str] = set()

    def record(self, topic: str, conclusion: str, message: str | None = None) -> None:
        """Record a conclusion, and send `message` to the user if there is one."""
        self.found[topic] = conclusion
        if message:
            self.notify(message)

    def notify(self, message: str) -> None:
        """Send a message to the user, unless it has been sent before."""
        if message not in self._sent_messages:
            self._sent_messages.add(message)
            self._notify(message)
