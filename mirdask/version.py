"""The release, for modules that must not import the package's top."""

VERSION = "0.1.0"
