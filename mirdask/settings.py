"""The base class of every settings object, and validation errors in plain words."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from mirdask.errors import UsageError
from mirdask.messages import suggest

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)  # pydantic does not export its metaclass


class _SettingsType(ModelMetaclass):
    """The metaclass of `Settings`, which keeps pydantic's machinery out of `help`.

    `help(SomeClass)` describes the names in `dir(SomeClass)`. For a pydantic model these are
    mostly pydantic's, and they bury the few that the author of a `Family` needs. The hidden
    attributes still exist and work.
    """

    def __dir__(cls) -> list[str]:
        """List the public attributes that a plain pydantic model does not have."""
        from_pydantic = set(type.__dir__(BaseModel))
        public = [name for name in type.__dir__(cls) if not name.startswith("_")]
        return [name for name in public if name not in from_pydantic]


class Settings(BaseModel, metaclass=_SettingsType):
    """A group of validated settings, such as one table of a job file.

    This is a pydantic model: a subclass declares each setting as an annotated class attribute.
    Instances are immutable and hashable. Unknown keys, NaN and infinities are refused.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, values: object, where: str) -> Self:
        """Validate a mapping of settings, and return it as an instance.

        `where` names the mapping in messages, as in `features.mfcc`. A `UsageError` names the
        first bad key as `where.key`, and suggests the nearest valid choice.
        """
        if isinstance(values, cls):
            return values
        if not isinstance(values, Mapping):
            raise UsageError(f"{where} must be a table of settings, not {values!r}.")
        for key, value in values.items():
            if key not in cls.model_fields:
                raise UsageError(f"Unknown key {where}.{key}. {suggest(key, cls.model_fields)}")
            # pydantic would take true and false for 1 and 0.
            if isinstance(value, bool) and cls.model_fields[key].annotation in (int, float):
                raise UsageError(f"{where}.{key} must be a number, not {str(value).lower()}.")
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise UsageError(_explain(error.errors()[0], where)) from None


def _explain(problem: Mapping[str, Any], where: str) -> str:
    """Turn one of pydantic's validation errors into a sentence that names the key."""
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if not problem["loc"]:  # the error is about a combination of keys
        return f"{where}: {message}."
    key = f"{where}.{problem['loc'][0]}"
    value = problem["input"]
    if problem["type"] == "missing":
        return f"{key} is required."
    if problem["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        return f"{key} cannot be {value!r}. {suggest(value, choices)}"
    return f"{key} cannot be {value!r}: {message[0].lower()}{message[1:]}."
