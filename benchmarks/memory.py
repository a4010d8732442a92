"""Peak resident memory."""

from benchmarks.measure import MIRDASK, probe, watch

_SUMMARIES = "average_similarity,mmr,lexrank,lsa"


def long_track(material):
    """Peak MB of the largest process, on a two-hour MP3."""
    yield ["Command", "MB"]
    track = material.long_track(2)
    for name, arguments in (
        ("extract", []),
        ("extract --job genre", ["--job", "genre"]),
        ("extract with all four summarisers", ["--segments", f"full,{_SUMMARIES}"]),
        ("extract --job raposo2015", ["--job", "raposo2015"]),
    ):
        _, own, children = watch(*MIRDASK, "extract", track, material.new_out(), *arguments)
        yield [name, f"{max(own, children[-1][1]):.0f}"]
    _, own, _ = watch(*MIRDASK, "summarize", track, material.work / "clip.flac")
    yield ["summarize", f"{own:.0f}"]


def growth(material):
    """Peak MB of the largest worker so far, over 10,000 full-length songs."""
    yield ["After 10% of the run", "After 50%", "At the end", "Driver with its scheduler"]
    # Mostly WAV, to keep the run short; one file in ten takes the path through FFmpeg.
    songs = material.songs("wav") * 9 + material.songs("mp3")
    run = probe(material.linked("songs", songs, 10_000), material.new_out(), workers=2)
    samples = run["worker_mb"]
    peaks = [max(mb for _, mb in samples[: round(share * len(samples))]) for share in (0.1, 0.5, 1)]
    yield [f"{megabytes:.0f}" for megabytes in (*peaks, run["driver_mb"])]
