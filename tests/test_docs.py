"""Run the manual's examples, and check its links and its coverage of the settings.

Each page's examples run in order, in a folder with `music`, `new-music` and `song.mp3`.
Blocks marked `sh` and `python` are run, and a block with `title="NAME"` is saved under that name.
Blocks marked `shell` need an installation or a cluster, so only their mirdask flags are checked.

The tutorial is held to more. It starts in an empty folder, and each of its examples must print
what the `text` block after it shows, or nothing if no such block follows.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from itertools import zip_longest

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
TUTORIAL = ROOT / "docs/tutorial.md"
INTERPRETERS = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}

#: What differs from one run or machine to the next, and the text that replaces it.
VARYING = {
    r"^\d+/\d+ tracks.*\n": "",  # a slower machine prints more lines of progress
    r"Started \d+ workers?\. Dashboard: http\S+": "Started N workers. Dashboard: URL",
    r"(?<= tracks in )[\d.]+ s\.$": "TIME.",
    r"(?<=^Source  )/.*(?=/music$)": "FOLDER",
}
NUMBER = re.compile(r"[-+]?\d+(\.\d+)?%?")
SCORE = re.compile(r"[\d.]+%|[-+]\d\d?\.\d")  # a percentage, or a difference in points
CONFUSION_ROW = re.compile(r"\w+( \d+)+ [\d.]+%")
# Other versions of the libraries round differently, which can change the label of a doubtful
# track. The tolerances leave room for that. One track is 1.2 points of an accuracy and 4.8 points
# of its class's rate, and the demo counts each track three times in its confusion matrix.
SCORE_POINTS, CLASS_RATE_POINTS, CONFUSION_COUNTS = 2.5, 5, 3
MEASUREMENT_SHARE = 0.005


def check_flags(text):
    commands = typer.main.get_command(app).commands
    for line in re.findall(r'^mirdask (?:"[^"]*"|.)*', text, re.MULTILINE):
        _, name, *words = shlex.split(line, comments=True)
        parameters = commands[name].params
        known = {flag for option in parameters for flag in (*option.opts, *option.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known, line


def run_example(language, script, folder):
    """Run a script that must succeed, and return its stdout and stderr as a terminal mixes them."""
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*INTERPRETERS[language], script],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        cwd=folder,
        env=environment(PATH=path),
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def stable_lines(output):
    """Return the lines of an output without what varies, and with single spaces between words."""
    for pattern, replacement in VARYING.items():
        output = re.sub(pattern, replacement, output, flags=re.MULTILINE)
    return [" ".join(line.split()) for line in output.splitlines() if line.strip()]


def tolerance_of(number, line):
    """Return how far a printed number may lie from `number`, which the tutorial shows in `line`."""
    if CONFUSION_ROW.fullmatch(line):
        return CLASS_RATE_POINTS if number.endswith("%") else CONFUSION_COUNTS
    if SCORE.fullmatch(number):
        return SCORE_POINTS
    if "." in number:
        return MEASUREMENT_SHARE * abs(float(number))
    return 0


def lines_agree(shown, printed):
    """Tell whether two lines have the same words, and numbers within the tolerances."""
    if len(shown.split()) != len(printed.split()):
        return False
    for expected, actual in zip(shown.split(), printed.split(), strict=True):
        if expected == actual:
            continue
        are_numbers = NUMBER.fullmatch(expected) and NUMBER.fullmatch(actual)
        if not are_numbers or expected.endswith("%") != actual.endswith("%"):
            return False
        distance = abs(float(expected.rstrip("%")) - float(actual.rstrip("%")))
        if distance > tolerance_of(expected, shown):
            return False
    return True


def differing_lines(shown, printed):
    pairs = zip_longest(stable_lines(shown), stable_lines(printed), fillvalue="")
    return [pair for pair in pairs if not lines_agree(*pair)]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page != TUTORIAL and BLOCK.search(page.read_text())],
    ids=lambda page: page.name,
)
@pytest.mark.slow
def test_the_examples_run(page, collection, trained, tmp_path):
    shutil.copytree(collection, tmp_path / "music")
    shutil.copytree(collection / "funk", tmp_path / "new-music")
    encode(tmp_path / "song.mp3", song(45), RATE, "libmp3lame", "mp3")
    if page.name in ("tables.md", "training.md"):  # these pages start from an extracted `out`
        shutil.copytree(trained, tmp_path / "out")
    scripts = dict.fromkeys(INTERPRETERS, "")
    for language, title, text in BLOCK.findall(page.read_text()):
        check_flags(text)
        if title:
            (tmp_path / title).write_text(text)
        if language == "toml":
            load_job(tomllib.loads(text)).check_comparisons()
        if language in scripts:
            scripts[language] += text
    for language, script in scripts.items():
        run_example(language, script, tmp_path)


@pytest.mark.slow
@pytest.mark.boundary
def test_the_tutorial_shows_what_its_commands_print(tmp_path):
    examples = []
    for language, _, text in BLOCK.findall(TUTORIAL.read_text()):
        check_flags(text)
        if language in INTERPRETERS:
            examples.append({"language": language, "script": text, "shown": ""})
        elif language == "text":
            examples[-1]["shown"] += text
    assert len(examples) >= 10
    for example in examples:
        printed = run_example(example["language"], example["script"], tmp_path)
        assert differing_lines(example["shown"], printed) == [], example["script"] + printed


SHOWN = """Processed 85 tracks in 2.4 s.
mfcc  full  svm  76.2%  55.5% to 89.9%  -7.1
dance   0  16  4  1  76.2%
a.flac  12  -189.0051
"""


@pytest.mark.parametrize(
    ("old", "new", "agrees"),
    [
        ("2.4 s.", "31.0 s.", True),
        ("Processed", "40/85 tracks, 8.0 a second, 0:00:05 left\nProcessed", True),
        ("svm  76.2%", "svm   77.4%", True),
        ("-7.1", "-5.9", True),
        ("16  4  1  76.2%", "15  5  1  71.4%", True),
        ("-189.0051", "-189.0049", True),
        ("Processed", "Extracted", False),
        ("85 tracks", "84 tracks", False),
        ("svm  76.2%", "svm  72.6%", False),
        ("svm  76.2%", "svm  76.2", False),
        ("-7.1", "+7.1", False),
        ("16  4", "12  8", False),
        ("1  76.2%", "1  66.7%", False),
        ("-189.0051", "-191.0051", False),
        ("a.flac  12  -189.0051\n", "", False),
        ("-189.0051", "-189.0051\nA warning", False),
    ],
)
def test_only_rounding_and_timing_may_differ_from_the_tutorial(old, new, agrees):
    assert SHOWN.count(old) == 1
    assert (differing_lines(SHOWN, SHOWN.replace(old, new)) == []) == agrees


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
