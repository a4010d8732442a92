"""The short MP3 clips that the report plays. They lie in a folder beside the report."""

import hashlib
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from typing import NamedTuple
from uuid import uuid4

from mirdask.audio.previews import preview
from mirdask.cluster import sandbox
from mirdask.cluster.options import available_cores
from mirdask.corpus.locate.resolver import Resolver
from mirdask.corpus.track import split_excerpt
from mirdask.errors import MirdaskError
from mirdask.files.members import split_chain
from mirdask.files.urls import is_url
from mirdask.learn.evaluation.experiment import Experiment
from mirdask.messages import Notify, plural
from mirdask.store.backend.folder import Folder
from mirdask.store.format.train_outputs import REPORT_CLIPS, is_report_clip
from mirdask.text import unstored

_CLIP_SECONDS = 6.0
_TIMEOUT_SECONDS = 60
_MOST_THREADS = 8


class _Cut(NamedTuple):
    """The stretch of a local file that becomes a clip."""

    location: str
    start: float
    seconds: float


class _Clip(NamedTuple):
    """A clip that the report should play."""

    #: The clip's file name below OUT.
    name: str
    #: How to make the clip, or None if the track's audio is not available.
    cut: _Cut | None


class ReportClips:
    """Keeps the folder of clips in step with the tracks that a report plays.

    A clip comes from the middle of its track. It is made once, and later reports use it again,
    even if the audio has gone by then. No audio is fetched from a network.
    """

    def __init__(self, folder: Folder, experiment: Experiment, notify: Notify) -> None:
        self._folder = folder
        self._experiment = experiment
        self._notify = notify
        #: Identifies the child processes that decode for this report.
        self._run_id = uuid4().hex

    def write(self, tracks: Sequence[int]) -> dict[int, str]:
        """Make the missing clips of these rows of the dataset, and remove all other clips.

        Return the clip's name below OUT for each of the tracks that has a clip.
        """
        if not self._experiment.job.train.audio:
            return {}
        stored = set(self._folder.files(REPORT_CLIPS))
        clips = self._plan(tracks)
        missing = {name: cut for name, cut in clips.values() if cut and name not in stored}
        stored |= self._make(missing)
        playable = {track: clip.name for track, clip in clips.items() if clip.name in stored}
        for name in stored - set(playable.values()):
            if is_report_clip(name):  # a user's own files in the folder stay
                self._folder.remove(name)
        unplayable = len(tracks) - len(playable)
        if unplayable:
            self._notify(
                f"The report cannot play {plural(unplayable, 'track')} whose audio is not at hand."
            )
        return playable

    def _plan(self, tracks: Sequence[int]) -> dict[int, _Clip]:
        """Name the clip of each track, and find the audio that it is cut from."""
        dataset = self._experiment.dataset
        paths = dataset.values("path")
        durations = dataset.values("duration_s")
        first_family_columns = next(iter(dataset.families.values()))
        first_feature = dataset.values(first_family_columns[0])
        clips = {}
        with closing(Resolver("/", search=False)) as resolver:
            for track in tracks:
                track_id, path, duration = dataset.track_ids[track], paths[track], durations[track]
                if path is None or duration is None:  # someone blanked them to share the table
                    continue
                cut = None
                location = _local_file(resolver, unstored(path))
                if location:
                    start = _excerpt_start(track_id) + max(0, (duration - _CLIP_SECONDS) / 2)
                    cut = _Cut(location, start, min(_CLIP_SECONDS, duration))
                clips[track] = _Clip(_clip_name(track_id, duration, first_feature[track]), cut)
        return clips

    def _make(self, cuts: Mapping[str, _Cut]) -> set[str]:
        """Encode and store the clips, several at a time. Return the names of the new files."""
        written = set()
        try:
            with ThreadPoolExecutor(min(available_cores(), _MOST_THREADS)) as pool:
                for name, mp3 in zip(cuts, pool.map(self._encode, cuts.values()), strict=True):
                    if mp3:
                        self._folder.write_new(name, mp3, durable=False)
                        written.add(name)
        finally:
            sandbox.stop(self._run_id)
        return written

    def _encode(self, cut: _Cut) -> bytes | None:
        """Encode one clip in a child process, so that a decoder's crash costs only that clip."""
        with suppress(MirdaskError, AssertionError):
            return sandbox.call(self._run_id, _TIMEOUT_SECONDS, preview, *cut)
        return None


def _clip_name(track_id: str, duration: float, feature_value: float | None) -> str:
    """Return a clip's name. A feature's value is part of it, so new audio gets a new clip."""
    key = ascii((track_id, duration, feature_value)).encode()
    return f"{REPORT_CLIPS}/mirdask-{hashlib.blake2b(key, digest_size=12).hexdigest()}.mp3"


def _excerpt_start(track_id: str) -> float:
    """Return the second of its file at which a track starts. It is 0 except for an excerpt."""
    _, suffix = split_excerpt(track_id)
    start, _, _ = suffix.removeprefix("#t=").partition(",")
    return float(start or 0)


def _local_file(resolver: Resolver, path: str) -> str | None:
    """Return the location of a local file or archive member, or None if it is remote or gone."""
    chain = split_chain(path)
    outermost = chain[1] if chain else path
    if is_url(outermost):
        return None
    with suppress(MirdaskError):
        file = resolver.directly(path)
        if file.info:
            return file.location
    return None
