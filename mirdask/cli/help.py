"""`--help`, with commands and flags under headings. Typer's own panels would import Rich."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

COMMANDS = {
    "Make tables": ("scan", "extract", "merge"),
    "Read them": ("status", "query", "similar", "duplicates"),
    "Learn from them": ("run", "train", "evaluate", "predict"),
    "On a batch system": ("submit", "cancel"),
    "Look and listen": ("demo", "summarize", "plot"),
}


class Commands(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, names in COMMANDS.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(name.ljust(10), self.commands[name].get_short_help_str(90)) for name in names]
                )


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        headings = getattr(self.callback, "headings", {})
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                sections.setdefault(headings.get(parameter.name, usual), []).append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)
