"""What a saved model says about a track, or about one window of a track."""

from typing import Any, NamedTuple


class Moment(NamedTuple):
    """The class of one window in a timeline. The other fields are as in `Prediction`.

    A track that could not be used has a single moment, without times.
    """

    track_id: str
    start_s: float | None = None
    end_s: float | None = None
    label: str | None = None
    confidence: float | None = None
    runner_up: str | None = None
    runner_up_confidence: float | None = None
    problem: str | None = None


class Prediction(NamedTuple):
    """The two likeliest classes of a track, each with a confidence from 0 to 1.

    `label` is None when the track could not be classified, and `problem` then says why.
    """

    track_id: str
    label: str | None = None
    confidence: float | None = None
    runner_up: str | None = None
    runner_up_confidence: float | None = None
    problem: str | None = None

    def for_window(self, start_s: float | None, end_s: float | None) -> Moment:
        """Return this answer as an entry of a timeline."""
        return Moment(start_s=start_s, end_s=end_s, **self._asdict())


class Estimate(NamedTuple):
    """A track's measurements, or the probability of each tag and the tags that were chosen.

    The values are None when the track could not be used, and `problem` then says why.
    """

    track_id: str
    values: dict[str, float | None]
    #: The chosen tags, the likeliest first. It is None for measurements.
    tags: list[str] | None = None
    problem: str | None = None
    #: In a timeline, the start and the end of the window in seconds.
    span: tuple[float | None, float | None] | None = None

    def for_window(self, start_s: float | None, end_s: float | None) -> "Estimate":
        """Return this answer as an entry of a timeline."""
        return self._replace(span=(start_s, end_s))

    def as_row(self) -> dict[str, Any]:
        """Return the answer as a row of a table, with a column for each value.

        A value that is named like one of the other columns gets a trailing underscore.
        """
        row: dict[str, Any] = {"track_id": self.track_id}
        if self.span is not None:
            row["start_s"], row["end_s"] = self.span
        if self.tags is not None:
            row["tags"] = self.tags
        reserved = {*row, "problem"}
        for name, value in self.values.items():
            row[f"{name}_" if name in reserved else name] = value
        row["problem"] = self.problem
        return row


#: The answer for a whole track.
Answer = Prediction | Estimate
