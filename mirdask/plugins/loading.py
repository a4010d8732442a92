"""Turning a reference to user code into the object that it names.

A reference is `FILE.py:NAME` or `package.module:NAME`. An installed plugin's entry point gives a
reference of the second kind.
"""

import os
import re
import sys
import traceback
from functools import cache
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from mirdask.errors import UsageError
from mirdask.messages import describe_error, suggest

#: The groups of entry points in which a package offers families and summarisers.
FAMILY_GROUP = "mirdask.families"
SUMMARISER_GROUP = "mirdask.summarisers"
#: What a family can be called, since its name starts the names of its columns.
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")

_REFERENCE = re.compile(r"(?:(?P<alias>\w+)=)?(?P<reference>.+:(?P<attribute>[\w.]+))")
_MOST_TRACEBACK_FRAMES = 40


@cache
def installed(group: str) -> dict[str, str]:
    """Return the reference of each installed plugin in a group, by name. None is imported."""
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group=group)}


def name_and_code(choice: Any) -> tuple[str, Any]:
    """Return the name of a chosen family or segment, and its code or reference if it has one.

    | `choice`                 | Name        | Code                 |
    |--------------------------|-------------|----------------------|
    | `"mfcc"`                 | `mfcc`      | None                 |
    | `"mine.py:MyFamily"`     | `my_family` | `"mine.py:MyFamily"` |
    | `"other=mine.py:level"`  | `other`     | `"mine.py:level"`    |
    | The function `level`     | `level`     | The function         |
    | `MyFamily`, `MyFamily()` | `my_family` | The class or object  |
    """
    if isinstance(choice, str):
        match = _REFERENCE.fullmatch(choice)
        if match is None:
            return choice, None
        name = match["alias"] or _snake_case(match["attribute"].rpartition(".")[2])
        return name, match["reference"]
    name = _snake_case(python_name(choice))
    if not NAME.fullmatch(name):
        raise UsageError(f"{name} cannot name columns. Give it as features={{'a_name': function}}.")
    return name, choice


def python_name(code: Any) -> str:
    """Return the name of a function or class, or the name of any other object's class."""
    unwrapped = getattr(code, "func", code)  # the function inside a `partial`
    return getattr(unwrapped, "__name__", type(unwrapped).__name__)


def _snake_case(name: str) -> str:
    """Turn `MyFamily` into `my_family`. A name that starts without a capital stays as it is."""
    if not name[:1].isupper():
        return name
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


def load(reference: str) -> Any:
    """Run the file or import the module of a reference, and return the object that it names.

    Whatever goes wrong in the user's code is raised as a `UsageError` with its traceback.
    """
    place, _, name = reference.rpartition(":")
    try:
        module = _run_file(place) if place.endswith(".py") else _import(place)
    except UsageError:
        raise
    except (Exception, SystemExit) as error:
        raise UsageError(f"{place} cannot be loaded.\n{users_traceback(error)}") from None
    target = module
    for attribute in name.split("."):
        if not hasattr(target, attribute):
            raise UsageError(f"{place} has no {name!r}. {suggest(name, _defined_in(module))}")
        target = getattr(target, attribute)
    return target


def _defined_in(module: ModuleType) -> list[str]:
    """Return the names of the functions and classes that a module defines and does not import."""
    return [
        name
        for name, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__
    ]


def _import(name: str) -> Any:
    """Import a module, which may also lie in the working directory, as under `python -m`."""
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # last, so that it hides no installed module
    return resolve_name(name)


def _run_file(path: str) -> ModuleType:
    """Run a Python file as a new module, which can import the files beside it.

    The file is run again on every call, because the user of a notebook may have edited it.
    """
    path = os.path.abspath(os.path.expanduser(path))
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {describe_error(error)}. Check the path.") from None
    # Under its own name, a file such as `features.py` or `signal.py` would hide another module.
    module = ModuleType("mirdask_file_" + re.sub(r"\W", "_", path.removesuffix(".py")))
    module.__file__ = path
    sys.modules[module.__name__] = module
    if os.path.dirname(path) not in sys.path:
        sys.path.append(os.path.dirname(path))
    exec(compile(source, path, "exec"), vars(module))
    return module


def users_traceback(error: BaseException) -> str:
    """Format an error as Python would, but from the first frame that is not mirdask's own."""
    package_folder = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((package_folder, "<frozen")):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames, limit=_MOST_TRACEBACK_FRAMES)
    return "".join(lines).rstrip()
