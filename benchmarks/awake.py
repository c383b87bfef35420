"""Keeps the processor's cores from sleeping during a measurement."""

import os
import subprocess
import sys
from contextlib import ExitStack, contextmanager


@contextmanager
def cores_kept_awake():
    """A virtual core that has halted can take a millisecond to come back. This takes that out of the figures.

    The loops run in the idle class, so they give way to any other work at once.
    """
    with ExitStack() as stack:
        for core in os.sched_getaffinity(0):
            loop = stack.enter_context(
                subprocess.Popen(
                    [
                        sys.executable,
                        "-c",
                        f"import os\nwhile os.getppid() == {os.getpid()}: os.sched_yield()",
                    ]
                )
            )
            stack.callback(loop.kill)
            os.sched_setaffinity(loop.pid, {core})
            os.sched_setscheduler(loop.pid, os.SCHED_IDLE, os.sched_param(0))
        yield
