"""Turning the location of a track into an open local file.

A location is a path, a URL, or a member of an archive (see `files.members`). `opening` opens any
of them. Decoders seek back and forth, so everything but a plain path is first copied to a
temporary file: `downloads` copies URLs, and `unpacking` copies the members of archives.
"""
