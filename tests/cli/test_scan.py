"""`mirdask scan`, and the manifest that it writes."""

import json

from tests.support.runs import cli
from tests.support.sources import touch, tracks_of


def test_scan_shows_the_listing_and_writes_one_that_needs_no_flags(tmp_path):
    root = touch(tmp_path / "audio", "a/1.mp3", "b/2.mp3")
    (tmp_path / "list.csv").write_text(
        "file,style,genre,set\n1.mp3,\x1b[31mrock,x,train\n2.mp3,pop,y,test\n3.mp3,pop,z,test\n"
    )
    command = ["scan", tmp_path / "list.csv", "--root", root, "--label-column", "style"]
    result = json.loads(cli(*command, "--json", "--output", root / "all.jsonl").stdout)
    assert (result["tracks"], result["splits"]) == (2, {"train": 1, "test": 1})
    assert result["missing"] == [str(root / "3.mp3")]
    assert result["inferred"]["split"] == "the column 'set'"
    again = tracks_of(root / "all.jsonl")["b/2.mp3"]
    assert (again.label, again.split, result["rows"][1]["label"]) == ("pop", "test", "pop")
    shown = cli(*command).stdout
    assert "a/1.mp3" in shown and "Not found" in shown and "\x1b" not in shown
    assert "destroy the input" in cli(*command, "--output", command[1], status=2).stderr
