"""One thin module for each command.

Every module defines the same two names, which `mirdask.cli` registers.

- `command` is the function that runs. Its parameters are the command's arguments and flags. Its
  docstring is the text of `--help`, so it speaks to the user, and its first sentence is the
  command's line in `mirdask --help`.
- `EXAMPLES` ends the help. It holds shell commands, each below a comment that says what it does.
"""
