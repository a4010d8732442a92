"""The learning tasks: classification, tagging and regression.

A `Task` holds all that differs between them, from reading the target to answering for a new track.
The splits, the comparisons and the model file are shared.

- `task` defines the protocol. `classification`, `tagging` and `regression` each implement it, and
  each defines the `Result` that it reports. `numeric` is what the last two have in common.
- `results` holds what every result has, and `answers` holds what a saved model says of a track.

To add a task, write a subclass of `Task` and list it in `TASKS`. A job may name it once it is
among the choices of `TrainSettings.task`.
"""

from mirdask.learn.tasks.classification import Classification
from mirdask.learn.tasks.regression import Regression
from mirdask.learn.tasks.tagging import Tagging
from mirdask.learn.tasks.task import Task

#: The tasks by the names that jobs, results and model files use.
TASKS: dict[str, Task] = {task.name: task for task in (Classification(), Tagging(), Regression())}
