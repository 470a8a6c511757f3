"""The answers to a path request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from turnout.contracts.problem import Violation
from turnout.paths.traffic import Traffic
from turnout.paths.windows import Step, Windows
from turnout.railway.allocation import Stay
from turnout.railway.calendars import local_time
from turnout.railway.layout import Layout, least_run_s
from turnout.railway.model import Run


class Meet(NamedTuple):
    place: str
    time: int
    """When the new train comes there."""
    other: str
    kind: Literal["meets", "overtakes", "is overtaken by"]


@dataclass(frozen=True)
class Path:
    """Times are epoch seconds."""

    run: Run
    """The new train, with this path as its timetable."""
    steps: Sequence[Step]
    """The same for each block."""
    meets: Sequence[Meet]
    moved: Mapping[str, Sequence[Step]]
    """By run: the new steps of the trains that make room, and lose nothing where it counts."""
    warnings: Sequence[str]

    @property
    def departure(self) -> int:
        return self.steps[0].leave

    @property
    def arrival(self) -> int:
        return self.steps[-1].enter

    def runs(self, traffic: Traffic) -> list[Run]:
        """The new train, and the moved ones with their new times and tracks as their timetables."""
        moved = (retimed(traffic.movable[n], s, traffic.layout) for n, s in self.moved.items())
        return [self.run, *moved]


@dataclass(frozen=True)
class NoPath:
    reason: str
    obstacles: Sequence[Violation] = ()
    """The trains and outages in the way of a train that leaves at once and never waits."""
    earliest: Path | None = None
    """The path that arrives soonest, if that is after `arrive_by`."""
    is_proven: bool = True
    """False if moving other trains in some way that was not tried might make room."""


def retimed(run: Run, steps: Sequence[Step], layout: Layout) -> Run:
    """A run with the times and tracks of some steps, and the least times that it had."""
    zone, calls = ZoneInfo(layout.railway.config.time_zone), []
    at_places = (index for index, step in enumerate(steps) if layout.is_place(step.block))
    for number, (call, index) in enumerate(zip(run.calls, at_places, strict=True)):
        step, goes_on = steps[index], index + 1 < len(steps)
        calls.append(
            call.replace(
                arrival=local_time(step.enter, zone),
                departure=local_time(step.leave, zone),
                track=step.track,
                min_dwell_s=layout.least_dwell_s(run.calls, number),
                min_run_s=least_run_s(call, run.calls[number + 1]) if goes_on else None,
                line_track=steps[index + 1].track if goes_on else None,
            )
        )
    return Run(run.train, calls)


def find_meets(steps: Sequence[Step], windows: Windows) -> list[Meet]:
    """The trains that it crosses or changes order with in a station or yard on its way."""
    meets = []

    def stays(block: str) -> list[tuple[str | None, Stay]]:
        tracks = windows.traffic.tracks(block)
        return [(track, stay) for track in tracks for stay in windows.stays(block, track)]

    for behind, here, ahead in zip(steps, steps[1:], steps[2:], strict=False):
        if not windows.traffic.layout.is_place(here.block):
            continue
        there = {s for _, s in stays(here.block) if s.enter <= here.leave and s.leave >= here.enter}
        for other in sorted(there, key=lambda stay: stay[:3]):
            sides = [
                (side, track, stay)
                for side in (behind, ahead)
                for track, stay in stays(side.block)
                if stay.run == other.run
                and (other.enter == stay.leave or other.leave == stay.enter)
            ]
            if here.leave == here.enter and all(track != side.track for side, track, _ in sides):
                continue  # They pass on tracks of their own, and neither matters to the other.
            is_opposed = any(
                (side is ahead) == (stay.leave == other.enter) for side, _, stay in sides
            )
            if is_opposed:
                meets.append(Meet(here.block, here.enter, other.run, "meets"))
            elif sides and other.enter < here.enter and other.leave > here.leave:
                meets.append(Meet(here.block, here.enter, other.run, "overtakes"))
            elif sides and other.leave < here.leave:
                meets.append(Meet(here.block, here.enter, other.run, "is overtaken by"))
    return meets
