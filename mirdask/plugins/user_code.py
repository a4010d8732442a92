"""Settings that stand for code from outside, whether or not that code is at hand."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

from pydantic import Field, PrivateAttr

from mirdask.errors import CodeError, MirdaskError, UsageError
from mirdask.messages import describe_error
from mirdask.plugins.digest import CodeDigest
from mirdask.plugins.loading import load, named, users_traceback
from mirdask.plugins.pickling import pack, unpack
from mirdask.settings import Settings


class UserCode(Settings):
    name: str
    #: Where it came from, for people. The digest is what counts.
    code: str
    digest: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)
    #: What the user gave, and what it is once loaded. Stored settings have neither.
    _given: Any = PrivateAttr(None)
    _loaded: Any = PrivateAttr(None)
    _parcel: str | None = PrivateAttr(None)

    @classmethod
    def of(cls, name: str, table: Mapping[str, Any], where: str) -> Self:
        if "digest" in table:
            return cls.parse({**table, "name": name}, where)
        options = {key: value for key, value in table.items() if key != "code"}
        given = table["code"]
        inner = getattr(given, "func", given)
        code = given if isinstance(given, str) else getattr(inner, "__name__", type(inner).__name__)
        foreign = cls(name=name, code=code, options=options)
        foreign._given = given
        return foreign

    @property
    def is_available(self) -> bool:
        return any(one is not None for one in (self._given, self._loaded, self._parcel))

    def build(self, code: Any) -> tuple[Any, dict[str, Any]]:
        """The working object for some code and the options, and what is to be recorded of it."""
        raise NotImplementedError

    def loaded(self) -> Self:
        if self._loaded is not None or self._given is None:
            return self
        code = load(self._given) if isinstance(self._given, str) else self._given
        working, recorded = self.build(code)
        survey = CodeDigest(type(code) if isinstance(code, Settings) else code)
        done = self.model_copy(update={**recorded, "digest": survey.digest})
        done._loaded = working, survey
        return done

    def supplied_by(self, offered: Self | None) -> Self:
        """These stored settings, with the code that the user has given for them."""
        if offered is None or not offered.is_available:
            raise self.absent()
        unloaded = self.model_copy()
        unloaded._given = offered._given
        if (loaded := unloaded.loaded()).digest != self.digest:
            raise UsageError(
                f"{offered.code} is not the code that made {self.name}: it has changed since. "
                "Give that version, or extract and train again."
            )
        return loaded

    @property
    def spelling(self) -> str:
        """How to give it on the command line."""
        reference = self.code if ":" in self.code else f"FILE.py:{self.code}"
        return reference if named(reference)[0] == self.name else f"{self.name}={reference}"

    def parcel(self) -> str:
        working, survey = self._loaded
        try:
            return pack(working, survey.modules, survey.home)
        except Exception as error:  # an object may refuse in any way
            raise UsageError(
                f"{self.name} cannot be sent to the workers: {describe_error(error)}. Create "
                "that object "
                f"inside the function, or put the function in a file and name it as FILE.py:NAME."
            ) from None

    def receive(self, parcel: str) -> None:
        self._parcel = parcel

    @contextmanager
    def running(self, *passed_on: type[Exception]) -> Iterator[Any]:
        """Gives the working object. What that raises becomes a CodeError."""
        if self._loaded is None and self._parcel is None:
            raise self.absent()
        try:
            if self._loaded is None:
                self._loaded = unpack(self._parcel or ""), None
            yield self._loaded[0]
        except (Exception, SystemExit) as error:
            if isinstance(error, (MirdaskError, *passed_on)):
                raise
            message = f"{self.name} raised {type(error).__name__}: {describe_error(error)}"
            raise CodeError(message, users_traceback(error)) from error

    def absent(self, flag: str = "--features") -> UsageError:
        return UsageError(
            f"{self.name} was made by {self.code}, and mirdask runs no code that a table or a "
            f"model names. If you trust that code, give it yourself: {flag} {self.spelling}"
        )
