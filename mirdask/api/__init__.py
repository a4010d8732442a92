"""What a user can ask for, one module a subject. The commands and the top-level names share it.

Conventions: options are keyword-only and named as the flags are. Nothing prints: what the user
should know goes to an observer, or else to the `mirdask` logger.
"""
