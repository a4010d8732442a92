import json

import pytest

from tests.support.runs import cli
from tests.support.sources import tracks_of


@pytest.mark.slow
def test_a_catalogue_is_queried_summed_up_and_made_into_a_playlist(collection, out, tmp_path):
    cli("extract", collection, out, "--job", "catalogue", "--scheduler", "threads")
    found = json.loads(cli("status", out, "--json").stdout)["glance"]
    assert found["formats"] == {"flac": 24} and found["duplicates"] == 0
    assert sum(found["tempo"].values()) + found["without_pulse"] == 24
    shown = cli("status", out).stdout
    assert all(word in shown for word in ("BPM", "Keys", "LUFS", "Duplicates"))
    flags = ["--where", "label = 'funk' and loudness_lufs < 0", "--playlist", tmp_path / "a.m3u"]
    near = json.loads(
        cli("similar", out, "rock/band-1-take-1.flac", *flags, "--format=json").stdout
    )
    assert near and {one["label"] for one in near} == {"funk"}
    listed = [track.path for track in tracks_of(tmp_path / "a.m3u").values()]
    assert listed == [str(collection / one["track_id"]) for one in near]
    assert (
        "nothing"
        in cli("similar", out, "rock/band-1-take-1.flac", "--where=nothing", status=2).stderr
    )
