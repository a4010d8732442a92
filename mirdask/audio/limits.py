"""What one track may cost."""

from pydantic import Field

from mirdask.errors import TrackError
from mirdask.settings import Settings

LOWEST_SAMPLE_RATE = 1_000
# Eight channels of 24 bits at 96 kHz, and room for pictures and tags.
_MOST_BYTES_A_SECOND, _MOST_OTHER_BYTES = 2_304_000, 16 << 20


class Limits(Settings):
    max_seconds: float = Field(4 * 3600.0, gt=0)
    max_sample_rate: int = Field(768_000, ge=LOWEST_SAMPLE_RATE)
    max_channels: int = Field(32, ge=1)
    #: The longest that one track may take, in seconds.
    timeout: float = Field(600.0, gt=0, le=1e6)
    #: An analysis signal larger than this goes to a temporary file.
    signal_memory_mb: float = Field(64.0, ge=0)
    #: Decode all of each file, also where only a stretch is used, to find damage anywhere in it.
    full_check: bool = False

    def check_length(self, seconds: float) -> None:
        if seconds > self.max_seconds:
            raise TrackError(
                "too_long",
                f"longer than the limit of {self.max_seconds:g} s; raise --max-seconds to use it",
            )

    def check_unpacked(self, size: int) -> None:
        self.check_length((size - _MOST_OTHER_BYTES) / _MOST_BYTES_A_SECOND)

    def check_format(self, sample_rate: int, channels: int) -> None:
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
