"""Packing an object with the user's modules that it needs, for a worker that lacks them."""

import base64
import linecache
import os
import pickle
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from mirdask.plugins.sources import ModuleSource, is_installed, user_sources


def pack(value: Any, modules: set[str], home: str) -> str:
    """Return `value` and the user's `modules` as ASCII text, which `unpack` reads.

    What a script or a notebook defines is pickled by value. What a module defines is pickled by
    name, and the module's text goes with it. `home` is explained at `user_source`.
    """
    import cloudpickle

    sources = user_sources(modules, home)
    pickled = cloudpickle.dumps(value)
    return base64.b64encode(pickle.dumps((sources, pickled))).decode()


def unpack(packed: str) -> Any:
    """Make the packed modules importable in this process, and return the packed object.

    The text of an ordinary module takes precedence over a module of the same name on the worker.
    The text of an installed package is used only if the worker lacks the package, because the
    worker's copy also has the package's compiled modules and data.
    """
    sources, pickled = pickle.loads(base64.b64decode(packed))
    installed = {name: source for name, source in sources.items() if is_installed(source.path)}
    ordinary = {name: source for name, source in sources.items() if name not in installed}
    sys.meta_path.append(_TextImporter(installed))
    sys.meta_path.insert(0, _TextImporter(ordinary))
    return pickle.loads(pickled)


class _TextImporter(MetaPathFinder, Loader):
    """An import hook that serves modules from their text, without reading any file."""

    def __init__(self, sources: dict[str, ModuleSource]) -> None:
        self._sources = sources

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Offer a module whose text is here, or a package that contains such a module."""
        source = self._sources.get(name)
        submodules = [sub for module, sub in self._sources.items() if module.startswith(f"{name}.")]
        if not source and not submodules:
            return None
        spec = ModuleSpec(name, self, origin=source.path if source else None)
        is_package = bool(submodules or (source and source.path.endswith("__init__.py")))
        if is_package:
            spec.submodule_search_locations = [os.path.dirname((source or submodules[0]).path)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        """Run a module's text. A package without an `__init__.py` has none, and stays empty."""
        source = self._sources.get(module.__name__)
        if source is None:
            return
        module.__file__ = source.path
        # Tracebacks take their lines from this cache, so they need no file either.
        lines = source.text.splitlines(keepends=True)
        linecache.cache[source.path] = (len(source.text), None, lines, source.path)
        exec(compile(source.text, source.path, "exec"), vars(module))
