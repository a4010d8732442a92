"""Running calls in child processes, so that a crash or a hang costs one call and not a worker.

A decoder that meets a broken file can crash its process or never return. So a worker does not
decode or compute anything itself. It uses `call` or `calls`, which send the work to a child
process. The sandbox contains accidents. It is not a security boundary: a child process has all the
rights of its parent.

`parent` starts, watches and reuses the child processes. `child` is the program that they run.

The protocol
------------
The parent writes pickles to the child's standard input, and reads pickles from its standard output.

1. The parent sends `(timeout, request)`. The request is itself a pickle, of a function, a list of
   argument tuples and a time budget. Because it is nested, a function that cannot be imported
   becomes an ordinary error reply and does not break the stream.
2. The child sends `None` to acknowledge the request. If the child dies before this, no call is at
   fault: it could not start, or it had just ended for being idle. The parent tries another child.
3. The child makes the calls in order. After each call it sends
   `(returned, value, seconds, is_last)`, where `value` is the result, or the exception if
   `returned` is false. The last reply comes after the last call, after an exception, or when the
   budget is used up.

The child replies after every call, so when it dies the parent knows which call was running. That
call is repeated alone in another child, and gives a `CrashedError` if it keeps ending its process.
If no reply comes within `timeout` seconds, the parent kills the child, and the call gives a
`TimedOutError`. In both cases the calls after it go on in another child.

A child ends by itself when its parent dies, or when it has been idle for a minute.
"""

from mirdask.cluster.sandbox.parent import (
    CancelledError,
    CrashedError,
    TimedOutError,
    call,
    calls,
    prestart,
    stop,
    stop_idle,
)

__all__ = [
    "CancelledError",
    "CrashedError",
    "TimedOutError",
    "call",
    "calls",
    "prestart",
    "stop",
    "stop_idle",
]
