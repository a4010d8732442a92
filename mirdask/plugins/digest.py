"""A digest of a function or a class, and of everything of the user's that it uses.

Comments, docstrings, layout and unrelated functions of the same file do not count. Nor do
libraries, or files that the code reads.
"""

import ast
import hashlib
import inspect
import linecache
import re
import textwrap
from collections.abc import Iterator
from functools import partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

from mirdask.plugins.sources import imported_by, own_source, own_sources

_ADDRESS = re.compile(r" at 0x[0-9a-f]+|mirdask_file_\w+\.")


class CodeDigest:
    """`modules` are the user's modules that the code was found to need."""

    def __init__(self, code: Any) -> None:
        linecache.checkcache()
        inner = getattr(code, "func", code)
        self.home = str(getattr(inner, "__module__", "")).partition(".")[0]
        self.modules: set[str] = set()
        self._seen: dict[int, object] = {}
        text = "\n".join(self._describe(code))
        self.digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()

    def _is_own(self, module: str | None) -> bool:
        if module in ("__main__", None):
            return True
        is_own = own_source(str(module), self.home) is not None
        self.modules |= {str(module)} if is_own else set()
        return is_own

    def _describe(self, value: Any) -> Iterator[str]:
        if isinstance(value, str | bytes | int | float | complex | None):
            yield repr(value)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            for part in self._parts(value):
                yield from self._describe(part)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, ModuleType):
            return [value.__name__, *self._modules({value.__name__})]
        if isinstance(value, FunctionType | type) and not self._is_own(value.__module__):
            return [value.__module__.partition(".")[0], value.__qualname__]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            members = [getattr(one, "fget", one) for one in vars(value).values()]
            methods = [one for one in members if inspect.isroutine(one)]
            own = [one for one in methods if "__wrapped__" in dir(one) or inspect.isfunction(one)]
            return [_normal(_tree(value)), *value.__bases__, *own]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, list | tuple | set | frozenset):
            return sorted(value, key=repr) if isinstance(value, set | frozenset) else list(value)
        if inspect.ismethod(value):
            return [value.__func__, value.__self__]
        if wrapped := inspect.getattr_static(value, "__wrapped__", None):
            return [getattr(value, "__wrapped__", wrapped)]
        if hasattr(value, "tobytes"):
            return [hashlib.blake2b(value.tobytes()).hexdigest()]
        if self._is_own(type(value).__module__):
            return [type(value), getattr(value, "__dict__", None)]
        return [_ADDRESS.sub("", repr(value))]

    def _function(self, function: FunctionType) -> list[Any]:
        tree, codes = _tree(function), list(_nested(function.__code__))
        text: Any = _normal(tree)
        if not isinstance(tree, ast.FunctionDef) or function.__name__ == "<lambda>":
            constants = [[c for c in one.co_consts if not isinstance(c, CodeType)] for one in codes]
            text = [[one.co_code, one.co_names] for one in codes], constants
        names = sorted({name for one in codes for name in one.co_names})
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        enclosed = [c.cell_contents for c in function.__closure__ or () if "empty" not in repr(c)]
        inner = imported_by(tree, function.__globals__.get("__package__") or "") if tree else set()
        defaults = [function.__defaults__, function.__kwdefaults__]
        return [text, *defaults, *used, *enclosed, *self._modules(inner)]

    def _modules(self, names: set[str]) -> list[str]:
        sources = own_sources(names, self.home)
        self.modules |= sources.keys()
        return [_normal(ast.parse(source.text)) for _, source in sorted(sources.items())]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _tree(value: Any) -> ast.AST | None:
    try:
        source = inspect.getsource(getattr(value, "__code__", value))
        return ast.parse(textwrap.dedent(source)).body[0]
    except (OSError, TypeError, SyntaxError, IndexError):
        return None  # typed at a prompt


def _normal(tree: ast.AST | None) -> str:
    for node in ast.walk(tree) if tree else ():
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Module) and ast.get_docstring(
            node
        ):
            node.body = node.body[1:] or [ast.Pass()]
    return ast.unparse(tree) if tree else ""
