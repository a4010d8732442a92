"""A name such as `mine.py:brightness`, `package.module:Thing` or a plugin's, to the object."""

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

FAMILY_GROUP, SUMMARISER_GROUP = "mirdask.families", "mirdask.summarisers"
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_REFERENCE = re.compile(r"(?:(\w+)=)?(.+:([\w.]+))")


@cache
def installed(group: str) -> dict[str, str]:
    """The plugins' names and references. None of them is imported."""
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group=group)}


def named(choice: Any) -> tuple[str, Any]:
    """The name that a choice goes by, and its code if it brings some."""
    if isinstance(choice, str):
        found = _REFERENCE.fullmatch(choice)
        return (
            (found[1] or _snake(found[3].rpartition(".")[2]), found[2]) if found else (choice, None)
        )
    inner = getattr(choice, "func", choice)  # of a partial
    name = _snake(getattr(inner, "__name__", type(inner).__name__))
    if not NAME.fullmatch(name):
        raise UsageError(f"{name} cannot name columns. Give it as features={{'a_name': function}}.")
    return name, choice


def _snake(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower() if name[:1].isupper() else name


def load(reference: str) -> Any:
    place, _, name = reference.rpartition(":")
    try:
        module = _run_file(place) if place.endswith(".py") else _import(place)
    except UsageError:
        raise
    except (Exception, SystemExit) as error:
        raise UsageError(f"{place} cannot be loaded.\n{users_traceback(error)}") from None
    found = module
    for part in name.split("."):
        if not hasattr(found, part):
            own = [
                k for k, v in vars(module).items() if getattr(v, "__module__", 0) == module.__name__
            ]
            raise UsageError(f"{place} has no {name!r}. {suggest(name, own)}")
        found = getattr(found, part)
    return found


def _import(name: str) -> Any:
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # as under `python -m`, though last
    return resolve_name(name)


def _run_file(path: str) -> ModuleType:
    """Afresh each time, since a notebook's user may have edited it."""
    path = os.path.abspath(os.path.expanduser(path))
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        raise UsageError(f"Cannot read {path}: {describe_error(error)}. Check the path.") from None
    # Under its own name, a file such as `features.py` or `signal.py` would hide another module.
    module = ModuleType("mirdask_file_" + re.sub(r"\W", "_", path.removesuffix(".py")))
    module.__file__, sys.modules[module.__name__] = path, module
    if os.path.dirname(path) not in sys.path:
        sys.path.append(os.path.dirname(path))
    exec(compile(source, path, "exec"), vars(module))
    return module


def users_traceback(error: BaseException) -> str:
    """As Python prints it, from the first frame that is not mirdask's own."""
    own, frames = os.path.dirname(os.path.dirname(__file__)) + os.sep, error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((own, "<frozen")):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames, limit=40)).rstrip()
