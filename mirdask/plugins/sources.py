"""Which modules are the user's own, and their text."""

import ast
import os
import sys
import sysconfig
from contextlib import suppress
from importlib.util import decode_source, find_spec, resolve_name
from typing import NamedTuple


class Source(NamedTuple):
    path: str
    text: str


def is_installed(path: str) -> bool:
    in_packages = {"site-packages", "dist-packages"} & set(path.split(os.sep))
    return bool(in_packages) or path.startswith(sysconfig.get_path("stdlib"))


def own_source(module: str, home: str) -> Source | None:
    """None for a library's module. The package `home` is the user's even if it is installed."""
    top = module.partition(".")[0]
    if top in ("mirdask", "__main__") or top in sys.stdlib_module_names:
        return None
    with suppress(ImportError, ValueError, AttributeError, OSError, SyntaxError):
        if top != home and is_installed(_path_of(top)):
            return None
        if (path := _path_of(module)).endswith(".py"):
            with open(path, "rb") as file:
                return Source(path, decode_source(file.read()))
    return None


def _path_of(module: str) -> str:
    if module in sys.modules:
        return getattr(sys.modules[module], "__file__", None) or ""
    spec = find_spec(module)
    return (spec and spec.origin) or ""


def imported_by(tree: ast.AST, package: str) -> set[str]:
    """Every module that an import statement could mean, wherever it stands."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                base = resolve_name("." * node.level + (node.module or ""), package)
                names |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    return names


def own_sources(modules: set[str], home: str) -> dict[str, Source]:
    """Those of these modules that are the user's, and all of the user's that they import."""
    found: dict[str, Source] = {}
    waiting, seen = list(modules), set()
    while waiting:
        if (module := waiting.pop()) in seen or not module:
            continue
        seen.add(module)
        parent = module.rpartition(".")[0]
        waiting.append(parent)
        if source := own_source(module, home):
            found[module] = source
            package = module if source.path.endswith("__init__.py") else parent
            with suppress(SyntaxError):
                waiting += imported_by(ast.parse(source.text), package)
    return found
