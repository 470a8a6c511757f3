"""How far one run has come, kept so that neither a repeat nor the order of reports matters."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from turnout_detector.core.railway.routes import Route

Motion = Literal["at", "moving", "standing", "ready"]


class Position(NamedTuple):
    """One report of where a train is. Times are whole seconds, and 0 means unknown."""

    point: int
    motion: Motion
    """`at` is the moment of the point itself. The others are of some time in its step."""
    time: int
    reported: int
    until: int = 0
    fraction: float | None = None
    """The share of a line that lies behind the train."""
    track: str = ""

    def is_newer_than(self, other: "Position | None") -> bool:
        """The later report holds, and of two made at once the same one whichever came first."""
        return other is None or self._rank() > other._rank()

    def _rank(self) -> tuple[int, int, str, int, float, str]:
        return self.reported, self.time, self.motion, self.until, self.fraction or 0, self.track


class Cancellation(NamedTuple):
    """The run is withdrawn between two of its calls."""

    first_call: int
    last_call: int
    time: int

    def bars(self, point: int) -> bool:
        return Route.departure(self.first_call) <= point <= Route.arrival(self.last_call)


class Listed(NamedTuple):
    """The shipments aboard a train, or the locomotives that haul it."""

    reported: int
    time: int
    ids: tuple[str, ...]


class Estimate(NamedTuple):
    """A feed's forecast of the earliest time at a point ahead."""

    reported: int
    until: int


@dataclass(slots=True)
class Progress:
    point: int = -1
    """The furthest point that is believed."""
    time: int = 0
    """When it was reached: never before any point behind it."""
    times: dict[int, int] = field(default_factory=dict)
    ranks: dict[int, int] = field(default_factory=dict)
    """When a point's time was reported, where that was not at once. 0 for a time that is only
    the first at which the train was seen beyond the point."""
    replaced: tuple[tuple[int, int], ...] = ()
    """Points and times that have been corrected, so that a repeat cannot bring them back."""
    latest: Position | None = None
    """The newest word on the present step, if it says more than that the step was entered."""
    doubted: Position | None = None
    """A report that does not fit the others, and waits for one that bears it out."""
    doubted_place: str = ""
    """The same, for a report from a place that is off its route."""
    standing_since: int = 0
    """On a line: the first of an unbroken series of reports of no movement."""
    ready_at: int = -1
    """The point at which the train asked to leave early."""
    moved: int = 0
    """When it was last seen to move."""
    cancelled: tuple[Cancellation, ...] = ()
    reinstated: int = 0
    removed: int = 0
    """When it was reported to be off the tracks."""
    estimates: dict[int, Estimate] = field(default_factory=dict)
    """By point."""
    diverted: tuple[int, int] | None = None
    """The points at which it was seen to leave its route, and at which it will rejoin it."""
    cause: tuple[int, str] = (0, "")
    load: Listed | None = None
    haulage: Listed | None = None
    heard: int = 0
    revision: int = 0
    """Counts the reports that were news."""

    @property
    def until(self) -> int:
        return self.latest.until if self.latest else 0

    def record(self, position: Position, now: int) -> bool:
        """Take in a position that is believed, and return whether it was news."""
        news = self._locate(position, now)
        if self.latest or position.until or position.track or position.motion != "at":
            news |= self._detail(position)
        return news

    def rewind(self, point: int) -> None:
        """Forget the reports from beyond a point, which have turned out to be false."""
        self.replaced += tuple((p, time) for p, time in self.times.items() if p > point)
        self.times = {p: time for p, time in self.times.items() if p <= point}
        self.ranks = {p: rank for p, rank in self.ranks.items() if p <= point}
        self.point, self.time = max(self.times, default=-1), max(self.times.values(), default=0)
        self.latest, self.standing_since = None, 0

    def branch_off(self, kept_calls: int) -> None:
        """The run keeps only so many of its calls, so forget what was said of those beyond."""
        branch = Route.departure(kept_calls - 1)
        self.estimates = {p: e for p, e in self.estimates.items() if p <= branch}
        self.cancelled = tuple(c for c in self.cancelled if c.last_call < kept_calls)
        self.doubted = None
        if self.point >= branch:
            self.latest, self.standing_since = None, 0

    def _locate(self, position: Position, now: int) -> bool:
        point, time = position.point, position.time
        held = self.times.get(point)
        if position.motion != "at":
            if point <= self.point:
                return False
            self.ranks[point] = 0
        elif held is not None:
            # Without a `reported_at`, a correction is known by coming after what it corrects.
            dated = position.reported > time
            rank = position.reported if dated else max(now, time)
            if time == held or rank < self.ranks.get(point, held):
                return False
            if not dated and (point, time) in self.replaced:
                return False
            self.replaced += ((point, held),)
            self.ranks[point] = rank
        elif position.reported > time:
            self.ranks[point] = position.reported
        self.times[point] = time
        if point > self.point:
            if position.motion in ("at", "moving") and point and time > self.moved:
                self.moved = time
            self.point, self.latest, self.standing_since = point, None, 0
        if held is not None:
            self.time = max(self.times.values())
        elif time > self.time:
            self.time = time
        return True

    def _detail(self, position: Position) -> bool:
        before = self.latest
        if position.point != self.point or not position.is_newer_than(before):
            return False
        same_spot = (
            before and position.fraction is not None and position.fraction == before.fraction
        )
        if position.motion == "standing" or (position.motion == "moving" and same_spot):
            since = before.time if before and same_spot else position.time
            self.standing_since = self.standing_since or since
        elif position.motion == "moving" or not Route.is_line(self.point):
            self.standing_since = 0
        elif self.standing_since:
            return False  # A departure that was reported late says nothing against a later halt.
        if position.motion == "moving" and not self.standing_since:
            self.moved = max(self.moved, position.time)
        if position.motion == "ready":
            self.ready_at = position.point
        self.latest = position._replace(track=position.track or (before.track if before else ""))
        return True
