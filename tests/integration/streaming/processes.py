import time
from contextlib import suppress

import psutil


def survivors(processes, patience_s=60):
    """Those that do not end. In a container nobody may reap an orphan, so a zombie has ended."""
    deadline = time.monotonic() + patience_s
    while (alive := [p for p in processes if _is_alive(p)]) and time.monotonic() < deadline:
        time.sleep(0.1)
    return alive


def _is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False
