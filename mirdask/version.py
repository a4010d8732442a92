"""The number of this release.

It has a module of its own, so that any layer can read it without depending on `mirdask/__init__`.
"""

VERSION = "0.1.0"
