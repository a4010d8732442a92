"""A small synthetic collection, for trying mirdask without any music."""
