"""Classification, tagging and regression: one module each, over shared splits and model file.

Conventions: a module has a `Result` class, `score(truth, held_out, weights)` for its headline
measure, `measures(...)` for the other fields of its result, and `columns(...)` for the table of
held-out predictions. `truth` has a row for each held-out row.
"""

from types import ModuleType

from mirdask.learn.tasks import classification, regression, tagging

TASKS: dict[str, ModuleType] = {
    "classification": classification,
    "tagging": tagging,
    "regression": regression,
}
