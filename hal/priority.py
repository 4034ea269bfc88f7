"""Priority for the threads that work beside the control thread.

At normal priority one could be set aside while it holds the interpreter's lock, and the control
thread would wait with it.
"""

import os
import sys
from contextlib import suppress

_FIFO_PRIORITY = 40  # under the control thread's


def serve_the_loop() -> None:
    """Give the calling thread, and those that it starts, real-time priority where permitted."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_FIFO_PRIORITY))
