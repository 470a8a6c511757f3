"""Blocked tracks and troubled yards, with the end that plans are to reckon with."""

from typing import NamedTuple

from turnout_detector.core.facts import Facts, Note
from turnout_detector.core.network import Network

_EXTENSION_S = 900
"""An outage that outlives its forecast is expected to last this much longer, again and again."""


class Outage(NamedTuple):
    """A time in which tracks, or a whole section, cannot be entered."""

    start: int
    end: int
    tracks: tuple[str, ...]
    whole: bool


def span(note: Note, now: int, network: Network) -> tuple[int, int]:
    """The start and the expected end of what a note reports. Only a feed ever ends it."""
    start = note.point or note.time
    end = max(note.until, start + 1) if note.until else max(start, note.time)
    if not note.until:
        end += network.thresholds.outage_s
    if end <= now:
        end += ((now - end) // _EXTENSION_S + 1) * _EXTENSION_S
    return start, end


def outages(facts: Facts, section: str, now: int, network: Network) -> list[Outage]:
    every = tuple(track.track for track in network.tracks.get(section, ()))
    spans: dict[tuple[int, int], list[str]] = {}
    for track, note in sorted(facts.tracks.get(section, {}).items()):
        if note.status == "blocked" and track in every:
            spans.setdefault(span(note, now, network), []).append(track)
    found = [
        Outage(start, end, tuple(tracks), len(tracks) == len(every))
        for (start, end), tracks in spans.items()
    ]
    yard = facts.yards.get(section)
    if yard is not None and yard.status == "closed":
        found.append(Outage(*span(yard, now, network), every, whole=True))
    return found


def out_of_use(facts: Facts) -> set[str]:
    """The sections that have an outage, now or announced."""
    closed = {yard for yard, note in facts.yards.items() if note.status == "closed"}
    return closed | {
        section
        for section, tracks in facts.tracks.items()
        if any(note.status == "blocked" for note in tracks.values())
    }


class YardLoad(NamedTuple):
    """How a yard is coping."""

    cars_per_h: float
    """Its present rate, before any backlog slows it."""
    backlog: float
    bearable: float
    """The largest backlog that it clears within `backlog_s`."""
    admissible: float
    """The largest with which it still takes trains: the same, by `hold_backlog_s`."""


def yard_load(facts: Facts, yard: str, network: Network) -> YardLoad | None:
    """None for a yard whose rate is not known."""
    row, status = network.yards.get(yard), facts.yards.get(yard)
    if status is None or (row is None and status.amount < 0):
        return None
    rate = row.cars_per_h if row else status.amount
    if status.status == "slowed":
        rate = status.amount if status.amount >= 0 else rate / 2
    limits, slowdown = network.thresholds, row.slowdown_per_car if row else 0
    hold_s = limits.backlog_s if limits.hold_backlog_s is None else limits.hold_backlog_s
    cleared = (rate * h / (1 + slowdown * h) for h in (limits.backlog_s / 3600, hold_s / 3600))
    backlog = facts.backlogs.get(yard)
    return YardLoad(rate, backlog.backlog if backlog else 0, *cleared)
