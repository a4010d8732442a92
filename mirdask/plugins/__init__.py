"""Code from outside mirdask: finding it, telling when it has changed, and sending it to workers.

Convention: settings only name code. Nothing is imported until `load` is called, which extraction
does for what the user has asked for, and never for what a table or a model names.
"""
