"""How many threads a solve may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

from turnout.errors import InputError

_MOST = 8


def usable_cores(cgroups: Path = Path("/sys/fs/cgroup")) -> int:
    """`TURNOUT_THREADS`, or else this process's cores within its container's CPU quota."""
    if setting := os.environ.get("TURNOUT_THREADS", "").strip():
        if not (setting.isdecimal() and 1 <= int(setting[:4]) <= 256):
            raise InputError(f"TURNOUT_THREADS: {setting!r} is not a whole number from 1 to 256")
        return int(setting)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _quota(cgroups) or _MOST, _MOST)


def _quota(cgroups: Path) -> int | None:
    """In whole cores. Version 2 of cgroups has the quota and its period in one file."""
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((cgroups / n).read_text() for n in names).split())
            return math.ceil(quota / period) if quota > 0 else None
    return None
