"""A digest of a function or a class, and of all the user's code and data that it uses.

Comments, docstrings, layout and unrelated functions of the same file do not affect the digest.
Nor do the contents of libraries, or files that the code reads. A library's function or class,
mirdask's included, counts by its name alone.

Tables and models store these digests. Any change to the text that is hashed here, or to the name
of a class of mirdask that users' code mentions, makes them report that the code has changed.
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
from typing import Any, NamedTuple

from mirdask.plugins.sources import imported_by, user_source, user_sources

#: What varies in the `repr` of equal objects: the memory address, and the name of a module that
#: was loaded from a file, which includes the file's path.
_VARYING_TEXT = re.compile(r" at 0x[0-9a-f]+|mirdask_file_\w+\.")


class CodeDigest(NamedTuple):
    """The digest of some user code, and where that code lives."""

    digest: str
    #: The user's modules that the code needs.
    modules: set[str]
    #: The top-level package that defines the code. It counts as the user's even if it is installed.
    home: str


def digest_code(code: Any) -> CodeDigest:
    """Return the digest of a function, a class or another callable object."""
    linecache.checkcache()  # the user may have edited a file since it was last read
    unwrapped = getattr(code, "func", code)  # the function inside a `partial`
    home = str(getattr(unwrapped, "__module__", "")).partition(".")[0]
    describer = _Describer(home)
    text = "\n".join(describer.describe(code))
    digest = hashlib.blake2b(text.encode(errors="replace"), digest_size=8).hexdigest()
    return CodeDigest(digest, describer.modules, home)


class _Describer:
    """A walk over everything that some code refers to, which describes it as lines of text.

    Each object is split into its components, and those into theirs, until only strings and numbers
    are left. `modules` collects the user's modules that are met on the way.
    """

    def __init__(self, home: str) -> None:
        self.modules: set[str] = set()
        self._home = home
        #: The objects described so far, by `id`. Keeping them alive stops an id from being reused.
        self._seen: dict[int, object] = {}

    def describe(self, value: Any) -> Iterator[str]:
        """Yield the lines that describe `value`, or nothing if it has been described before."""
        if isinstance(value, str | bytes | int | float | complex | None):
            yield repr(value)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            for component in self._components(value):
                yield from self.describe(component)

    def _components(self, value: Any) -> list[Any]:
        """Return the objects whose descriptions make up the description of `value`."""
        if isinstance(value, ModuleType):
            return [value.__name__, *self._module_texts({value.__name__})]
        if isinstance(value, FunctionType | type) and not self._note_if_users(value.__module__):
            return [value.__module__.partition(".")[0], value.__qualname__]
        if isinstance(value, FunctionType):
            return self._function_components(value)
        if isinstance(value, type):
            return [_normalised_text(_syntax_tree(value)), *value.__bases__, *_methods(value)]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, dict):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, list | tuple):
            return list(value)
        if inspect.ismethod(value):
            return [value.__func__, value.__self__]
        if wrapped := inspect.getattr_static(value, "__wrapped__", None):  # a decorated function
            return [getattr(value, "__wrapped__", wrapped)]
        if hasattr(value, "tobytes"):  # an array, whose `repr` would leave values out
            return [hashlib.blake2b(value.tobytes()).hexdigest()]
        if self._note_if_users(type(value).__module__):
            return [type(value), getattr(value, "__dict__", None)]
        return [_VARYING_TEXT.sub("", repr(value))]

    def _function_components(self, function: FunctionType) -> list[Any]:
        """Return a function's text, its defaults, and the values and modules that it refers to."""
        tree = _syntax_tree(function)
        codes = list(_with_nested_code(function.__code__))
        body: Any
        if isinstance(tree, ast.FunctionDef) and function.__name__ != "<lambda>":
            body = _normalised_text(tree)
        else:  # there is no source, or a lambda shares its source line with other code
            bytecode = [[code.co_code, code.co_names] for code in codes]
            body = bytecode, [_plain_constants(code) for code in codes]
        namespace = function.__globals__
        names = sorted({name for code in codes for name in code.co_names})
        global_values = [namespace[name] for name in names if name in namespace]
        cells = function.__closure__ or ()
        enclosed_values = [cell.cell_contents for cell in cells if "empty" not in repr(cell)]
        imported = imported_by(tree, namespace.get("__package__") or "") if tree else set()
        return [
            body,
            function.__defaults__,
            function.__kwdefaults__,
            *global_values,
            *enclosed_values,
            *self._module_texts(imported),
        ]

    def _module_texts(self, names: set[str]) -> list[str]:
        """Return the whole text of the user's modules among `names`, and of their imports."""
        sources = user_sources(names, self._home)
        self.modules |= sources.keys()
        return [_normalised_text(ast.parse(sources[name].text)) for name in sorted(sources)]

    def _note_if_users(self, module: str | None) -> bool:
        """Return whether a module is the user's, and add it to `modules` if it can be imported."""
        if module is None or module == "__main__":
            return True
        if user_source(str(module), self._home) is None:
            return False
        self.modules.add(str(module))
        return True


def _methods(owner: type) -> list[Any]:
    """Return the methods and property getters that a class itself defines in Python."""
    methods = []
    for attribute in vars(owner).values():
        member = getattr(attribute, "fget", attribute)
        if not inspect.isroutine(member):
            continue
        if "__wrapped__" in dir(member) or inspect.isfunction(member):
            methods.append(member)
    return methods


def _with_nested_code(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and the code of every function or class that is defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested_code(constant)


def _plain_constants(code: CodeType) -> list[Any]:
    return [constant for constant in code.co_consts if not isinstance(constant, CodeType)]


def _syntax_tree(value: Any) -> ast.AST | None:
    """Parse the definition of a function or class. Code typed at a prompt has none to parse."""
    try:
        source = inspect.getsource(getattr(value, "__code__", value))
        return ast.parse(textwrap.dedent(source)).body[0]
    except (OSError, TypeError, SyntaxError, IndexError):
        return None


def _normalised_text(tree: ast.AST | None) -> str:
    """Return code in a standard layout, without comments and docstrings. This changes `tree`."""
    if tree is None:
        return ""
    for node in ast.walk(tree):
        if not isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Module):
            continue
        if ast.get_docstring(node):
            node.body = node.body[1:] or [ast.Pass()]
    return ast.unparse(tree)
