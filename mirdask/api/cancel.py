"""`mirdask.cancel`: stopping a run and its batch jobs."""

from mirdask.files.urls import Location
from mirdask.store.backend.folder import open_folder
from mirdask.submission.cancellation import cancel_run


def cancel(out: Location) -> None:
    """Stop a run and its batch jobs, and wait until they have ended.

    The tracks that are finished are kept, so the call that began the run can resume it.

    Parameters
    ----------
    out : path or URL
        The OUT that was given to `submit` or `extract`.

    Raises
    ------
    UsageError
        `out` holds no run.
    MirdaskError
        The batch system does not answer, or the run has not stopped after 90 seconds.

    Examples
    --------
    >>> mirdask.cancel("out")
    """
    cancel_run(open_folder(out))
