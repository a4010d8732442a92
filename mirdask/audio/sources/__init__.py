"""Turning the location of a track into an open local file."""
