"""Every command's help is written in sentences, and ends with examples that the command accepts."""

import re
import shlex
import subprocess
import sys

import pytest
import typer.main
from typer.testing import CliRunner

from mirdask.audio.limits import Limits
from mirdask.cli import app
from mirdask.cli.help import COMMAND_SECTIONS
from mirdask.job.training import DEFAULT_MODEL, TrainSettings
from tests.support.runs import environment

MAIN = typer.main.get_command(app)
COMMANDS = {"mirdask": MAIN, **MAIN.commands}


@pytest.fixture(autouse=True)
def leave_the_process_alone(monkeypatch):
    """A command switches logging off and takes over signals, which later tests would inherit."""
    monkeypatch.setattr("mirdask.cli.prepare_process", lambda: None)


def rendered_help(name):
    result = CliRunner().invoke(app, ["--help"] if name == "mirdask" else [name, "--help"])
    assert result.exit_code == 0
    return result.output


def is_prose(text):
    return text[0].isupper() and text.endswith(".") and len(text.split()) > 5


@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_and_each_flag_are_explained_in_sentences(name):
    command = COMMANDS[name]
    texts = [command.help.strip(), *(parameter.help for parameter in command.params)]
    assert [text for text in texts if not is_prose(text)] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_ends_with_examples_that_parse(name):
    _, examples = rendered_help(name).split("\nExamples:\n")
    lines = [shlex.split(line, comments=True) for line in examples.splitlines()]
    calls = [words for words in lines if words]
    assert calls
    for program, command, *arguments in calls:
        assert program == "mirdask"
        MAIN.commands[command].make_context(command, arguments)  # This raises on a wrong call.
    if name != "mirdask" and not COMMANDS[name].hidden:
        assert name in [words[1] for words in calls]


def test_the_main_help_lists_every_command_that_is_not_hidden():
    listed = [name for names in COMMAND_SECTIONS.values() for name in names]
    assert sorted(listed) == sorted(set(MAIN.commands) - {"drive"})
    assert re.findall(r"^  ([a-z]+)  +[A-Z].*\.$", rendered_help("mirdask"), re.MULTILINE) == listed


@pytest.mark.parametrize(
    ("command", "flag", "default"),
    [
        ("extract", "max_seconds", f"{Limits().max_seconds:g}"),
        ("extract", "timeout", f"{Limits().timeout:g}"),
        ("train", "model", DEFAULT_MODEL),
        ("train", "folds", TrainSettings().folds),
        ("train", "repeats", TrainSettings().repeats),
        ("train", "test_share", TrainSettings().test_share),
        ("train", "split_column", TrainSettings().split_column),
        ("train", "seed", TrainSettings().seed),
    ],
)
def test_a_stated_default_is_the_real_default(command, flag, default):
    texts = {parameter.name: parameter.help for parameter in MAIN.commands[command].params}
    assert re.search(rf"The default is {re.escape(str(default))}(,|\.$)", texts[flag])


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"]])
def test_printing_help_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "mirdask", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True, env=environment())
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert imported.isdisjoint({"numpy", "pyarrow", "dask", "rich"})
