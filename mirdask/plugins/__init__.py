"""User code: finding it, telling when it has changed, and sending it to workers.

User code is a function, a family or a summariser that is not part of mirdask. It may come from a
file, a module, an installed plugin or a notebook.

- `user_code`: the settings that stand for such code in a job, a table or a model.
- `loading`: turning a reference such as `mine.py:brightness` into the object.
- `digest`: a digest of the code, which a table records.
- `pickling`: packing the code for workers that do not have it.
- `sources`: telling the user's modules from libraries, and reading their text.

Settings only name code, and nothing is imported until `loading.load` is called. mirdask loads what
the user has asked for, and never what a table or a model names.
"""
