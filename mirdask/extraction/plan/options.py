"""The options that say how a run treats what OUT already holds."""

from dataclasses import dataclass

from mirdask.audio.limits import Limits
from mirdask.corpus.shards import ShardListing
from mirdask.features.frames import FrameSettings


@dataclass(frozen=True)
class ResumeOptions:
    """The user's flags that decide which stored tracks are redone or removed."""

    #: Write the summaries as clips, and redo the stored tracks that have no clips.
    clips: bool = False
    #: Delete what mirdask wrote to OUT, and start anew.
    overwrite: bool = False
    #: Try the tracks again whose failure was transient.
    retry_failed: bool = False
    #: Remove the stored tracks that the source does not have any more.
    prune: bool = False
    #: Prune, even if that removes more than half of the table.
    force_prune: bool = False


@dataclass(frozen=True)
class UpdateOptions:
    """How one update treats OUT, apart from the settings that decide the table's values."""

    resume: ResumeOptions
    limits: Limits
    #: The frames to write. None keeps to the frames that OUT already has.
    frames: FrameSettings | None = None
    #: If the run does only one shard, the listing holds only that shard's tracks.
    shard: ShardListing | None = None

    @property
    def prunes(self) -> bool:
        """Return whether either of the flags for pruning is set."""
        return self.resume.prune or self.resume.force_prune

    @property
    def recorded_limits(self) -> str:
        """Return the limits that can refuse a file, in the form that a ledger entry records."""
        limits = self.limits
        return f"{limits.max_seconds:g}:{limits.max_sample_rate}:{limits.max_channels}"
