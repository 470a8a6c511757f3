"""The gateway's own phrases."""

from turnout.wording import duration

NOTICEABLE_S = 60


def punctuality(late_s: float) -> str:
    """`on time`, `12 min late` or `3 min early`."""
    if abs(late_s) < NOTICEABLE_S:
        return "on time"
    return f"{duration(abs(late_s))} {'late' if late_s > 0 else 'early'}"
