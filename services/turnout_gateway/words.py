"""The gateway's own phrases."""

from collections.abc import Callable

from turnout.contracts.base import Kind
from turnout.wording import duration
from turnout_gateway.state.trains import Train

NOTICEABLE_S = 60
OFF_TIME_S = 180
"""From this delay on, a train stands out in pictures."""

KIND_NAMES: dict[Kind, str] = {
    "timetable": "timetable",
    "locomotive": "locomotive",
    "rerouting": "re-routing",
    "redirection": "redirection",
}

NO_BROKER = "The gateway has lost the broker. What you see may be out of date."
NO_RAILWAY = (
    "Start the gateway with `--railway FOLDER` to see the network and its trains. "
    "`turnout import` makes such a folder from a timetable."
)
NO_POSITIONS = (
    "No train has been reported yet. Connect a feed with `turnout bridge`, post positions to "
    "`/api/events`, or try it out with `turnout simulate --live`."
)


def sentence(text: str) -> str:
    """With a capital first letter."""
    return text[:1].upper() + text[1:]


def punctuality(late_s: float) -> str:
    """`on time`, `12 min late` or `3 min early`."""
    if abs(late_s) < NOTICEABLE_S:
        return "on time"
    return f"{duration(abs(late_s))} {'late' if late_s > 0 else 'early'}"


def train_label(train: Train) -> str:
    """Its number, with its one delay in minutes if it is off its time."""
    if train.state in ("cancelled", "removed"):
        return f"× {train.number}"
    if train.unscheduled:
        return f"{train.number} ?"
    off = abs(train.delay_s) >= OFF_TIME_S
    return f"{train.number} {round(train.delay_s / 60):+}" if off else train.number


def whereabouts(train: Train, name: Callable[[str], str]) -> str:
    """`at Berg`, `between Berg and Dala` or `not yet left Åby`."""
    call = train.calls[max(train.reached, 0)]
    if train.state == "removed" or (train.state == "cancelled" and train.reached < 0):
        return train.state
    if train.state == "due":
        return f"not yet left {name(call.place)}"
    if call.state == "departed" and train.reached < len(train.calls) - 1:
        return f"between {name(call.place)} and {name(train.calls[train.reached + 1].place)}"
    return f"at {name(call.place)}"


def train_details(
    train: Train, name: Callable[[str], str], clock: Callable[[float], str]
) -> list[str]:
    """The lines of its tooltip."""
    first, last = train.calls[0], train.calls[-1]
    flags = {
        "unscheduled": train.unscheduled,
        "diverted": train.diverted,
        "cancelled": train.state == "cancelled",
    }
    kinds = [train.category, *(flag for flag, holds in flags.items() if holds)]
    return [
        f"{train.number} ({', '.join(filter(None, kinds))})",
        f"{name(first.place)} {clock(first.departure)} → {name(last.place)} {clock(last.arrival)}",
        f"{sentence(whereabouts(train, name))}, {punctuality(train.delay_s)}",
        f"Cause: {train.cause}" if train.cause else "",
    ]
