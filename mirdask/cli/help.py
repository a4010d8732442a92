"""The layout of `--help`: commands and flags under headings, and examples at the end.

Typer can draw such sections itself, but only with Rich, which is slow to import.
"""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

#: The commands as `mirdask --help` lists them, under their headings.
COMMAND_SECTIONS = {
    "Make tables": ("scan", "extract", "merge"),
    "Read tables": ("status", "query", "similar", "duplicates"),
    "Train and use models": ("run", "train", "evaluate", "predict"),
    "Run on a batch system": ("submit", "cancel"),
    "Look and listen": ("demo", "summarize", "plot"),
}

_MAX_SUMMARY_LENGTH = 90


class MainCommand(TyperGroup):
    """The `mirdask` command itself. Its help lists the commands by purpose."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Write each command with the first sentence of its docstring."""
        name_width = max(map(len, self.commands))  # This aligns the rows of all sections.
        for heading, names in COMMAND_SECTIONS.items():
            rows = []
            for name in names:
                summary = self.commands[name].get_short_help_str(_MAX_SUMMARY_LENGTH)
                rows.append((name.ljust(name_width), summary))
            with formatter.section(heading):
                formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_examples(self.epilog or "", formatter)


class Subcommand(TyperCommand):
    """A command such as `mirdask extract`. Its help has a section for each group of flags."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, then the command's own flags, and then each group of flags."""
        group_headings = getattr(self.callback, "group_headings", {})  # `with_groups` sets this.
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, TyperArgument):
                # Typer's own row would add the Python type, which means nothing to the user.
                sections["Arguments"].append((parameter.metavar or "", parameter.help or ""))
            elif row := parameter.get_help_record(ctx):
                heading = group_headings.get(parameter.name, "Options")
                sections.setdefault(heading, []).append(row)
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_examples(self.epilog or "", formatter)


def _write_examples(examples: str, formatter: Any) -> None:
    """Write the examples without wrapping their lines, so that they can be copied into a shell."""
    with formatter.section("Examples"):
        for line in examples.strip().splitlines():
            formatter.write(f"  {line}".rstrip() + "\n")
