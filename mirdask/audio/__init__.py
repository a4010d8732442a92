"""Bytes to the analysis signal, and writing clips.

Conventions: the content decides the format, never the extension. Lengths are counted, never taken
from a header. A file that cannot be used raises TrackError; damage that loses audio is a warning.
"""
