"""The base class of a group of flags, and the wrapper that shows Typer a group's flags."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from enum import StrEnum
from functools import wraps
from typing import Any, ClassVar


@dataclass(frozen=True)
class FlagGroup:
    """The base class of the groups.

    A subclass is a frozen dataclass. It sets `heading`, and declares each field as a Typer
    parameter with a default.
    """

    #: The title of the group's section in `--help`.
    heading: ClassVar[str]

    def keywords(self) -> dict[str, Any]:
        """Return the flags' values as keyword arguments for the Python interface."""
        return {
            name: value.value if isinstance(value, StrEnum) else value
            for name, value in asdict(self).items()
        }


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return a wrapper of `command` whose signature lists each group's flags in place of the group.

    Typer makes one flag of each parameter, and knows nothing of groups. If the command is

        def command(out: ExistingOut, *, dask: DaskFlags)

    then Typer is shown

        def wrapper(*, out: ExistingOut, workers=None, scheduler=None, scheduler_file=None)

    and the wrapper calls `command(out=out, dask=DaskFlags(workers, scheduler, scheduler_file))`.
    The wrapper's attribute `group_headings` gives the heading of each grouped flag, for `--help`.
    """
    groups: dict[str, type[FlagGroup]] = {}
    parameters: list[inspect.Parameter] = []
    group_headings: dict[str, str] = {}
    for parameter in inspect.signature(command).parameters.values():
        annotation = parameter.annotation
        if isinstance(annotation, type) and issubclass(annotation, FlagGroup):
            groups[parameter.name] = annotation
            for flag in inspect.signature(annotation).parameters.values():
                parameters.append(flag)
                group_headings[flag.name] = annotation.heading
        else:
            parameters.append(parameter)

    @wraps(command)
    def wrapper(**values: Any) -> None:
        group_values = {}
        for name, group in groups.items():
            flag_values = {field.name: values.pop(field.name) for field in fields(group)}
            group_values[name] = group(**flag_values)
        command(**values, **group_values)

    # Typer passes every value by keyword, and keyword-only parameters may stand in any order.
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    wrapper.group_headings = group_headings  # type: ignore[attr-defined]
    return wrapper
