"""The audio that the benchmarks run on, made once from the user's songs with ffmpeg."""

import math
import os
import shutil
import subprocess

import soundfile

from mirdask.corpus.read.extensions import AUDIO_EXTENSIONS

ENCODINGS = {"wav": ["-sample_fmt", "s16"], "flac": ["-sample_fmt", "s16"], "mp3": ["-b:a", "192k"]}


def ffmpeg(target, *arguments):
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name}")
        command = ["ffmpeg", "-nostdin", "-v", "error", "-y", *arguments, partial]
        subprocess.run(list(map(str, command)), check=True)
        partial.rename(target)
    return target


class Material:
    def __init__(self, folders, work, quick=False):
        found = (path for folder in folders for path in folder.rglob("*"))
        self._sources = sorted(path for path in found if path.suffix.lower() in AUDIO_EXTENSIONS)
        self.work, self.quick = work, quick
        if not self._sources or not shutil.which("ffmpeg"):
            raise SystemExit("The benchmarks need ffmpeg, and folders with songs in them.")

    def songs(self, extension):
        """Each song at 44.1 kHz, in stereo."""
        shape = ["-vn", "-ar", 44_100, "-ac", 2, *ENCODINGS[extension]]
        return [
            ffmpeg(self.work / extension / f"{number:02}.{extension}", "-i", source, *shape)
            for number, source in enumerate(self._sources, 1)
        ]

    def seconds(self):
        return [soundfile.info(path).duration for path in self.songs("wav")]

    def typical_song(self):
        """The MP3 that is nearest to four minutes."""
        pairs = zip(self.seconds(), self.songs("mp3"), strict=True)
        return min(pairs, key=lambda pair: abs(pair[0] - 240))[1]

    def ten_hours(self, extension):
        """The songs, repeated as often as it takes, and their hours."""
        songs, hours = self.songs(extension), sum(self.seconds()) / 3600
        copies = math.ceil((3 if self.quick else 10) / hours)
        return self.linked(f"hours-{extension}", songs, copies * len(songs)), copies * hours

    def excerpts(self, seconds):
        songs = zip(self.songs("mp3"), self.seconds(), strict=True)
        return [
            ffmpeg(
                self.work / f"{seconds}s" / song.name,
                *("-ss", length / 3, "-t", seconds, "-i", song, *ENCODINGS["mp3"]),
            )
            for song, length in songs
            if length > 2 * seconds
        ]

    def long_track(self, hours):
        """The songs one after another, as one MP3."""
        playlist = self.work / "all.ffconcat"
        playlist.write_text("".join(f"file mp3/{song.name}\n" for song in self.songs("mp3")) * 99)
        joined = ["-f", "concat", "-i", playlist, "-t", hours * 3600, "-c", "copy"]
        return ffmpeg(self.work / f"{hours}h.mp3", *joined)

    def linked(self, name, files, number):
        """A folder of `number` hard links that go round `files`, a thousand to a subfolder."""
        folder, partial = self.work / f"{name}-{number}", self.work / "partial"
        if not folder.exists():
            shutil.rmtree(partial, ignore_errors=True)
            for index in range(number):
                place = partial / f"{index // 1_000:04}"
                if index % 1_000 == 0:
                    place.mkdir(parents=True)
                source = files[index % len(files)]
                os.link(source, f"{place}/{index:07}{source.suffix}")
            partial.rename(folder)
        return folder

    def new_out(self):
        shutil.rmtree(self.work / "out", ignore_errors=True)
        return self.work / "out"
