"""A SOURCE to tracks, in three steps.

Read: `formats`, `folders` and `containers` give rows of text and files. Interpret: `header`,
`columns`, `levels` and `excerpts` find what means what, and say so. Locate: `resolver` finds each
row's file, through one `index` of the root. `listing` holds the result. Nothing here decodes audio.
"""
