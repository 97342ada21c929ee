"""How a worker process starts.

It imports nothing heavy: the parent starts the next worker only once this one has read its mail.
"""

import os
import signal
import threading
import time

packed = b""


def receive(experiments: bytes, parent: int) -> None:
    """Keep the study's packed experiments, and live no longer than the parent."""
    global packed
    packed = experiments
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    """A parent that is killed cannot stop its workers."""
    while os.name == "nt" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
