"""The hidden `drive` command, which the batch job of `submit` runs."""

from typing import TYPE_CHECKING, Any

from mirdask.api.extract import extract
from mirdask.messages import Observer
from mirdask.submission.driver import run_driver
from mirdask.submission.records import DriverRequest

if TYPE_CHECKING:
    from mirdask.learn.evaluation.experiment import Evaluation


def drive(request_json: str, observer: Observer) -> None:
    """Run one round of a submission. `request_json` is what `submit` wrote into the script."""
    run_driver(DriverRequest.from_json(request_json), observer, extract=extract, train=_train)


def _train(out: str, **options: Any) -> "Evaluation":
    """Call `mirdask.train`. Its import is slow, and must not delay the driver's timer."""
    from mirdask.api.train import train

    return train(out, **options)
