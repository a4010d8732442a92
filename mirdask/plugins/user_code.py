"""Settings that stand for user code, whether or not that code is available."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

from pydantic import Field, PrivateAttr

from mirdask.errors import CodeError, MirdaskError, UsageError
from mirdask.messages import describe_error
from mirdask.plugins.digest import digest_code
from mirdask.plugins.loading import load, name_and_code, python_name, users_traceback
from mirdask.plugins.pickling import pack, unpack
from mirdask.settings import Settings


class UserCode(Settings):
    """What a job, a table or a model knows of a user's family or summariser.

    The fields are what a table stores. The code itself is never stored, and an instance is in one
    of four states:

    - *Stored*: it was read from a table or a model, so it has a digest but no code.
    - *Given*: the user has named the code, but nothing has been imported yet.
    - *Loaded*: the code has been imported, and `build` has made the working object from it. The
      working object is the function, `Family` or summariser that does the work, with its options.
    - *Received*: on a worker, the working object is there in packed form, and is unpacked when it
      is first used.

    A subclass must define `build`, and calls the working object inside `running`.
    """

    #: The name of the family or segment.
    name: str
    #: Where the code came from, for messages only. Code is compared by its digest.
    code: str
    #: None until the code is loaded.
    digest: str | None = None
    #: The keyword arguments of a function, or the settings of a class.
    options: dict[str, Any] = Field(default_factory=dict)

    #: The reference or the object that the user gave.
    _given: Any = PrivateAttr(None)
    _working: Any = PrivateAttr(None)
    #: The `CodeDigest` of loaded code, which says what modules a worker needs.
    _code_digest: Any = PrivateAttr(None)
    #: The module that defined loaded code, if it has one.
    _module: Any = PrivateAttr(None)
    #: The packed working object that a worker has received.
    _packed: str | None = PrivateAttr(None)

    @classmethod
    def of(cls, name: str, table: Mapping[str, Any], where: str) -> Self:
        """Make an instance from a table of settings with the key `code`, without running any code.

        A table with a `digest` is stored settings, whose code will not be loaded. In any other
        table `code` is a reference or an object, and the other keys are its options.
        """
        if "digest" in table:
            return cls.parse({**table, "name": name}, where)
        options = {key: value for key, value in table.items() if key != "code"}
        given = table["code"]
        code = given if isinstance(given, str) else python_name(given)
        settings = cls(name=name, code=code, options=options)
        settings._given = given
        return settings

    @property
    def is_available(self) -> bool:
        """Whether the code can be run, which is so in every state but the stored one."""
        return any(form is not None for form in (self._given, self._working, self._packed))

    def build(self, code: Any) -> tuple[Any, dict[str, Any]]:
        """Return the working object for `code` with `options`, and new values for some fields."""
        raise NotImplementedError

    def loaded(self) -> Self:
        """Return a copy with the given code loaded. In any other state, return this instance."""
        if self._working is not None or self._given is None:
            return self
        code = load(self._given) if isinstance(self._given, str) else self._given
        working, fields = self.build(code)
        # The settings of an instance are recorded as options, so only its class is digested.
        code_digest = digest_code(type(code) if isinstance(code, Settings) else code)
        loaded = self.model_copy(update={**fields, "digest": code_digest.digest})
        loaded._working = working
        loaded._code_digest = code_digest
        loaded._module = sys.modules.get(getattr(code, "__module__", ""))
        return loaded

    def supplied_by(self, offered: Self | None) -> Self:
        """Return these stored settings, loaded with the code that the user has `offered` for them.

        This raises `UsageError` if no code is offered, or if its digest is not the stored one.
        """
        if offered is None or not offered.is_available:
            raise self.missing_code_error()
        unloaded = self.model_copy()
        unloaded._given = offered._given
        loaded = unloaded.loaded()
        if loaded.digest != self.digest:
            raise UsageError(
                f"{offered.code} is not the code that made {self.name}: it has changed since. "
                "Give that version, or extract and train again."
            )
        return loaded

    @property
    def flag_value(self) -> str:
        """The value of `--features` or `--segments` that gives this code under this name."""
        reference = self.code if ":" in self.code else f"FILE.py:{self.code}"
        default_name, _ = name_and_code(reference)
        return reference if default_name == self.name else f"{self.name}={reference}"

    def packed(self) -> str:
        """Pack the loaded working object as text, which a worker passes to `receive`."""
        modules, home = self._code_digest.modules, self._code_digest.home
        if self._module:
            # A file that is named twice is run twice, and the second run replaces the first run's
            # module. Classes can be pickled by name only while their own module is registered.
            sys.modules[self._module.__name__] = self._module
        try:
            return pack(self._working, modules, home)
        except Exception as error:  # an object may raise anything when it is pickled
            raise UsageError(
                f"{self.name} cannot be sent to the workers: {describe_error(error)}. "
                "Create that object inside the function, or put the function in a file and name "
                "it as FILE.py:NAME."
            ) from None

    def receive(self, packed: str) -> None:
        """Keep a packed working object, to be unpacked when it is first used."""
        self._packed = packed

    @contextmanager
    def running(self, *passed_on: type[Exception]) -> Iterator[Any]:
        """Provide the working object to a `with` block that calls it.

        An exception in the block becomes a `CodeError` with the user's traceback, unless it is a
        `MirdaskError` or has one of the types `passed_on`.
        """
        if self._working is None and self._packed is None:
            raise self.missing_code_error()
        try:
            if self._working is None:
                self._working = unpack(self._packed or "")
            yield self._working
        except (Exception, SystemExit) as error:
            if isinstance(error, (MirdaskError, *passed_on)):
                raise
            message = f"{self.name} raised {type(error).__name__}: {describe_error(error)}"
            raise CodeError(message, users_traceback(error)) from error

    def missing_code_error(self, flag: str = "--features") -> UsageError:
        """Return the error for code that is needed but was not given, which says how to give it."""
        return UsageError(
            f"{self.name} was made by {self.code}, and mirdask runs no code that a table or a "
            f"model names. If you trust that code, give it yourself: {flag} {self.flag_value}"
        )
