"""The limits on what one track may cost in time and memory."""

from pydantic import Field

from mirdask.errors import TrackError
from mirdask.settings import Settings

LOWEST_SAMPLE_RATE = 1_000
#: The data rate of a very large file: eight channels of 24 bits at 96 kHz.
_MAX_BYTES_PER_SECOND = 2_304_000
#: An allowance for the pictures and tags in a file.
_MAX_METADATA_BYTES = 16 << 20


class Limits(Settings):
    """The section `[limits]` of a job.

    The limits keep a huge or damaged file from exhausting a worker. A track that exceeds a limit
    becomes a failure, and the run goes on.
    """

    #: The length of the longest file that is decoded, in seconds.
    max_seconds: float = Field(4 * 3600.0, gt=0)
    max_sample_rate: int = Field(768_000, ge=LOWEST_SAMPLE_RATE)
    max_channels: int = Field(32, ge=1)
    #: How long the work on one track may take, in seconds.
    timeout: float = Field(600.0, gt=0, le=1e6)
    #: An analysis signal of more megabytes than this goes to a temporary file.
    signal_memory_mb: float = Field(64.0, ge=0)
    #: Decode all of each file, even if only a stretch is used, to find damage anywhere in it.
    full_check: bool = False

    def check_length(self, seconds: float) -> None:
        """Raise `TrackError` if audio of this length is too long."""
        if seconds > self.max_seconds:
            raise TrackError(
                "too_long",
                f"longer than the limit of {self.max_seconds:g} s; raise --max-seconds to use it",
            )

    def check_unpacked(self, size: int) -> None:
        """Raise `TrackError` if `size` bytes are more than a file of `max_seconds` would need.

        This stops a small member of an archive from filling the disk when it is unpacked.
        """
        self.check_length((size - _MAX_METADATA_BYTES) / _MAX_BYTES_PER_SECOND)

    def check_format(self, sample_rate: int, channels: int) -> None:
        """Raise `TrackError` if the sample rate or the channel count is outside the limits."""
        if not LOWEST_SAMPLE_RATE <= sample_rate <= self.max_sample_rate:
            raise TrackError(
                "undecodable",
                f"a sample rate of {sample_rate:,} Hz is outside {LOWEST_SAMPLE_RATE:,} to "
                f"{self.max_sample_rate:,} Hz; if it is real, raise limits.max_sample_rate",
            )
        if channels > self.max_channels:
            raise TrackError(
                "undecodable",
                f"{channels} channels are more than the limit of {self.max_channels}; "
                "if they are real, raise limits.max_channels",
            )
