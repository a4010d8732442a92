"""Each page's examples run in order, in a folder with `music`, `new-music` and `song.mp3`.

Blocks marked `sh` and `python` are run, and a block with `title="NAME"` is saved under that name.
Blocks marked `shell` need an installation or a cluster, so only their mirdask flags are checked.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest
import typer.main

from mirdask.audio.limits import Limits
from mirdask.cli import app
from mirdask.features import FAMILIES, family_class
from mirdask.job.cluster import ClusterSettings
from mirdask.job.file import load_job
from mirdask.job.training import MODEL_KINDS, TrainSettings
from mirdask.summary import METHODS, method_class
from tests.support.audio import encode
from tests.support.runs import ROOT, environment
from tests.support.signals import RATE, song

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def check_flags(text):
    commands = typer.main.get_command(app).commands
    for line in re.findall(r'^mirdask (?:"[^"]*"|.)*', text, re.MULTILINE):
        _, name, *words = shlex.split(line, comments=True)
        known = {flag for one in commands[name].params for flag in (*one.opts, *one.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known, line


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
@pytest.mark.slow
def test_the_examples_run(page, collection, trained, tmp_path):
    shutil.copytree(collection, tmp_path / "music")
    shutil.copytree(collection / "funk", tmp_path / "new-music")
    encode(tmp_path / "song.mp3", song(45), RATE, "libmp3lame", "mp3")
    if page.name in ("tables.md", "training.md"):  # these pages start from an extracted `out`
        shutil.copytree(trained, tmp_path / "out")
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"
    scripts = {"sh": "", "python": ""}
    for language, title, text in BLOCK.findall(page.read_text()):
        check_flags(text)
        if title:
            (tmp_path / title).write_text(text)
        if language == "toml":
            load_job(tomllib.loads(text)).check_comparisons()
        if language in scripts:
            scripts[language] += text
    for command in (["bash", "-ec", scripts["sh"]], [sys.executable, "-c", scripts["python"]]):
        done = subprocess.run(
            command, capture_output=True, text=True, cwd=tmp_path, env=environment(PATH=path)
        )
        assert done.returncode == 0, done.stderr


def test_links_lead_somewhere():
    links = [
        (page, link) for page in PAGES for link in re.findall(r"\]\((.+?)\)", page.read_text())
    ]
    assert len(links) > len(PAGES)
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), (page, link)
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings], (
                link
            )


def test_every_choice_and_setting_is_in_the_manual():
    words = set(
        re.findall(
            r"[\w-]+", " ".join(re.findall(r"`[^`\n]+`", "".join(p.read_text() for p in PAGES)))
        )
    )
    classes = [*map(family_class, FAMILIES), *map(method_class, METHODS)]
    classes += [TrainSettings, ClusterSettings, Limits]
    names = {
        *FAMILIES,
        *METHODS,
        *MODEL_KINDS,
        *(key for one in classes for key in one.model_fields),
    }
    assert names - words == set()
