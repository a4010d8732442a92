"""An object with the user's modules that it needs, for a worker on which they are not installed."""

import base64
import linecache
import os
import pickle
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from mirdask.plugins.sources import Source, is_installed, own_sources


def pack(value: Any, modules: set[str], home: str) -> str:
    """What a script or a notebook defines travels by value, and a module as its text."""
    import cloudpickle

    parcel = own_sources(modules, home), cloudpickle.dumps(value)
    return base64.b64encode(pickle.dumps(parcel)).decode()


def unpack(parcel: str) -> Any:
    sources, pickled = pickle.loads(base64.b64decode(parcel))
    installed = {name: one for name, one in sources.items() if is_installed(one.path)}
    # A package that the worker has too is better whole, with its compiled parts and its data.
    sys.meta_path.append(_Carried(installed))
    sys.meta_path.insert(0, _Carried({k: v for k, v in sources.items() if k not in installed}))
    return pickle.loads(pickled)


class _Carried(MetaPathFinder, Loader):
    def __init__(self, sources: dict[str, Source]) -> None:
        self._sources = sources

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        source = self._sources.get(name)
        below = [one for own, one in self._sources.items() if own.startswith(f"{name}.")]
        if not source and not below:
            return None
        spec = ModuleSpec(name, self, origin=source and source.path)
        if below or (source and source.path.endswith("__init__.py")):
            spec.submodule_search_locations = [os.path.dirname((source or below[0]).path)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if source := self._sources.get(module.__name__):
            module.__file__ = source.path
            lines = source.text.splitlines(keepends=True)
            linecache.cache[source.path] = (len(source.text), None, lines, source.path)
            exec(compile(source.text, source.path, "exec"), vars(module))
