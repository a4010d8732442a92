"""The base of every settings object, and validation errors in plain words."""

import re
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from mirdask.errors import UsageError
from mirdask.messages import suggest


class Settings(BaseModel):
    """Immutable, hashable and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, values: object, where: str) -> Self:
        """Validate `values`. An error names the key, as `where.key`, and the nearest choice."""
        if isinstance(values, cls):
            return values
        if not isinstance(values, Mapping):
            raise UsageError(f"{where} must be a table of settings, not {values!r}.")
        for key, value in values.items():
            if key not in cls.model_fields:
                raise UsageError(f"Unknown key {where}.{key}. {suggest(key, cls.model_fields)}")
            if isinstance(value, bool) and cls.model_fields[key].annotation in (int, float):
                raise UsageError(f"{where}.{key} must be a number, not {str(value).lower()}.")
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise UsageError(_explain(error.errors()[0], where)) from None


def _explain(problem: Mapping[str, Any], where: str) -> str:
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if not problem["loc"]:
        return f"{where}: {message}."
    key, value = f"{where}.{problem['loc'][0]}", problem["input"]
    if problem["type"] == "missing":
        return f"{key} is required."
    if problem["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        return f"{key} cannot be {value!r}. {suggest(value, choices)}"
    return f"{key} cannot be {value!r}: {message[0].lower()}{message[1:]}."
