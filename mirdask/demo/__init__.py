"""A small synthetic collection, for trying mirdask without any music.

`band` synthesises one track in a given style, and `collection` writes many tracks as tagged files.
All randomness is seeded, so the collection is the same every time.
"""
