"""Telling the user's modules from libraries, and reading their text."""

import ast
import os
import sys
import sysconfig
from contextlib import suppress
from importlib.util import decode_source, find_spec, resolve_name
from typing import NamedTuple


class ModuleSource(NamedTuple):
    """The path and the text of a module's `.py` file."""

    path: str
    text: str


def is_installed(path: str) -> bool:
    """Return whether a file belongs to an installed package or to the standard library."""
    in_packages = {"site-packages", "dist-packages"} & set(path.split(os.sep))
    return bool(in_packages) or path.startswith(sysconfig.get_path("stdlib"))


def user_source(module: str, home: str) -> ModuleSource | None:
    """Return the source of a module of the user's, or None for any other module.

    A module is the user's if it is a `.py` file that is not installed. `home` is the top-level
    package that defines the code in question, and is the user's even if it is installed.
    """
    top_package = module.partition(".")[0]
    if top_package in ("mirdask", "__main__") or top_package in sys.stdlib_module_names:
        return None
    with suppress(ImportError, ValueError, AttributeError, OSError, SyntaxError):
        if top_package != home and is_installed(_path_of(top_package)):
            return None
        path = _path_of(module)
        if path.endswith(".py"):
            with open(path, "rb") as file:
                return ModuleSource(path, decode_source(file.read()))
    return None


def _path_of(module: str) -> str:
    """Return the path of a module's file, or "" if it has none."""
    if module in sys.modules:
        return getattr(sys.modules[module], "__file__", None) or ""
    spec = find_spec(module)
    return (spec and spec.origin) or ""


def imported_by(tree: ast.AST, package: str) -> set[str]:
    """Return every module that an import statement anywhere in `tree` could mean.

    `from a import b` gives both `a` and `a.b`, since `b` may be a module. Relative imports start
    from `package`.
    """
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), package)
                names |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    return names


def user_sources(modules: set[str], home: str) -> dict[str, ModuleSource]:
    """Return the sources of the user's modules among `modules`, by module name.

    The result includes their parent packages, and every module of the user's that they import,
    directly or not.
    """
    sources: dict[str, ModuleSource] = {}
    waiting = list(modules)
    seen = set()
    while waiting:
        module = waiting.pop()
        if not module or module in seen:
            continue
        seen.add(module)
        parent = module.rpartition(".")[0]
        waiting.append(parent)
        if source := user_source(module, home):
            sources[module] = source
            package = module if source.path.endswith("__init__.py") else parent
            with suppress(SyntaxError):
                waiting += imported_by(ast.parse(source.text), package)
    return sources
