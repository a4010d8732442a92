"""The commands that a catalogue engineer uses together: extract, status and similar."""

import json

import pytest

from tests.support.runs import cli
from tests.support.sources import tracks_of


@pytest.mark.slow
def test_a_catalogue_is_queried_summed_up_and_made_into_a_playlist(collection, out, tmp_path):
    cli("extract", collection, out, "--job", "catalogue", "--scheduler", "threads")
    overview = json.loads(cli("status", out, "--json").stdout)["glance"]
    assert overview["formats"] == {"flac": 24} and overview["duplicates"] == 0
    assert sum(overview["tempo"].values()) + overview["without_pulse"] == 24
    shown = cli("status", out).stdout
    assert all(word in shown for word in ("BPM", "Keys", "LUFS", "Duplicates"))
    flags = ["--where", "label = 'funk' and loudness_lufs < 0", "--playlist", tmp_path / "a.m3u"]
    neighbours = json.loads(
        cli("similar", out, "rock/band-1-take-1.flac", *flags, "--format=json").stdout
    )
    assert neighbours and {neighbour["label"] for neighbour in neighbours} == {"funk"}
    listed = [track.path for track in tracks_of(tmp_path / "a.m3u").values()]
    assert listed == [str(collection / neighbour["track_id"]) for neighbour in neighbours]
    assert (
        "nothing"
        in cli("similar", out, "rock/band-1-take-1.flac", "--where=nothing", status=2).stderr
    )
