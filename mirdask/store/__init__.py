"""The tables on disk: schema, commits, resume state and reading.

Conventions: a table's folder only ever holds whole parts. Every change is staged in OUT/state and
moved in, and a change of several files is journalled first, so that the next run can finish it.
"""
