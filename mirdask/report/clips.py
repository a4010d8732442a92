"""The report's clips, in a folder beside it."""

import hashlib
import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from uuid import uuid4

from mirdask.audio.previews import preview
from mirdask.cluster import sandbox
from mirdask.cluster.options import available_cores
from mirdask.corpus.locate.resolver import Resolver
from mirdask.errors import MirdaskError
from mirdask.files.members import split_chain
from mirdask.files.urls import is_url
from mirdask.learn.evaluation.experiment import Experiment
from mirdask.messages import Notify, plural
from mirdask.store.backend.folder import Folder
from mirdask.store.format.train_outputs import REPORT_CLIPS, is_report_clip
from mirdask.text import unstored

_SECONDS, _PATIENCE_SECONDS = 6.0, 60

_Wanted = dict[int, tuple[str, tuple[str, float, float] | None]]


class ReportClips:
    """A clip is made once, from the middle of its track. Nothing is fetched from a network."""

    def __init__(self, folder: Folder, experiment: Experiment, notify: Notify) -> None:
        self._folder, self._experiment, self._notify = folder, experiment, notify
        self._run_id = uuid4().hex

    def write(self, tracks: Sequence[int]) -> dict[int, str]:
        """Each of the dataset's tracks that has a clip, and its name below OUT. Other clips go."""
        if not self._experiment.job.train.audio:
            return {}
        held, wanted = set(self._folder.files(REPORT_CLIPS)), self._wanted(tracks)
        new = {name: cut for name, cut in wanted.values() if name not in held and cut}
        try:
            with ThreadPoolExecutor(min(available_cores(), 8)) as pool:
                for name, clip in zip(new, pool.map(self._cut, new.values()), strict=True):
                    if clip:
                        self._folder.write_new(name, clip, durable=False)
                        held.add(name)
        finally:
            sandbox.stop(self._run_id)
        found = {track: name for track, (name, _) in wanted.items() if name in held}
        for name in filter(is_report_clip, held - set(found.values())):
            self._folder.remove(name)
        if silent := len(wanted) - len(found):
            self._notify(
                f"The report cannot play {plural(silent, 'track')} whose audio is not at hand."
            )
        return found

    def _wanted(self, tracks: Sequence[int]) -> _Wanted:
        dataset = self._experiment.dataset
        wanted: _Wanted = {}
        paths, lengths = dataset.values("path"), dataset.values("duration_s")
        probe = dataset.values(next(iter(dataset.families.values()))[0])  # changes with the audio
        with closing(Resolver("/", search=False)) as resolver:
            for track in tracks:
                if paths[track] is None or lengths[track] is None:  # blanked to share the table
                    wanted[track] = "", None
                    continue
                path, track_id = unstored(paths[track]), dataset.track_ids[track]
                excerpt = re.search(r"#t=([\d.]+)[\d.,]*\Z", track_id)
                start = float(excerpt[1] if excerpt else 0) + max(
                    0, (lengths[track] - _SECONDS) / 2
                )
                key = ascii((track_id, lengths[track], probe[track])).encode()
                name = (
                    f"{REPORT_CLIPS}/mirdask-{hashlib.blake2b(key, digest_size=12).hexdigest()}.mp3"
                )
                chain, cut = split_chain(path), None
                if not is_url(chain[1] if chain else path):
                    with suppress(MirdaskError):
                        file = resolver.directly(path)
                        cut = (
                            (file.location, start, min(_SECONDS, lengths[track]))
                            if file.facts
                            else None
                        )
                wanted[track] = name, cut
        return wanted

    def _cut(self, cut: tuple[str, float, float]) -> bytes | None:
        with suppress(MirdaskError, AssertionError):  # a decoder that crashes costs only its clip
            return sandbox.call(self._run_id, _PATIENCE_SECONDS, preview, *cut)
        return None
