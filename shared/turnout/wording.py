"""Times, durations and counts as a dispatcher says them."""

from collections.abc import Iterable
from datetime import datetime


def duration(seconds: float) -> str:
    """`45 s`, `12 min`, `2 h` or `2 h 05 min`."""
    if seconds < 60:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    if not hours:
        return f"{minutes} min"
    return f"{hours} h {minutes:02} min" if minutes else f"{hours} h"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def clock(time: datetime, now: datetime) -> str:
    """`08:00`, or `08:00 on 7 March` if that is not the day of `now`. Both are local times."""
    day = "" if time.date() == now.date() else f" on {time.day} {time:%B}"
    return f"{time:%H:%M}{day}"


def listed(names: Iterable[str], most: int = 4, last: str = "and") -> str:
    """`A`, `A and B`, `A, B and C`, or `A, B, C and 5 more`. A name is said once."""
    unique = list(dict.fromkeys(names))
    if len(unique) > most:
        unique[most - 1 :] = [f"{len(unique) - most + 1} more"]
    return f" {last} ".join(filter(None, [", ".join(unique[:-1]), *unique[-1:]]))
