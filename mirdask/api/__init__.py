"""The public functions, with one module for each command or function.

A module here documents the arguments, turns them into the types of the packages below, and calls
those. The command line and the names in `mirdask.__all__` both go through it.

Conventions: options are keyword-only, and are named as the flags are. Nothing prints: what the user
should know goes to an observer, or else to the logger `mirdask`.
"""
