"""The ways open to a train, as a graph of its calls and the lines between them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from turnout.paths.traffic import latest_times
from turnout.paths.windows import NEVER
from turnout.railway.layout import Layout, admits, block_times, least_run_s
from turnout.railway.model import Run
from turnout.railway.occupancy import published_times
from turnout.railway.quickest import quickest_paths
from turnout.railway.rows import TrainRow
from turnout.railway.running_times import RunningTime, RunningTimes


class Call(NamedTuple):
    """A place on a train's way, with what the train must do there."""

    place: str
    stage: int
    """How far it has got with what it must pass. Within a stage it comes to no place twice."""
    came_from: str | None = None
    stop: bool = False
    """It stops here whatever the traffic. Elsewhere it may pass or wait."""
    dwell_s: int = 0
    is_last: bool = False
    reverses: bool = False
    arrive_from: int = -NEVER
    arrive_by: int = NEVER
    leave_from: int = -NEVER
    track: str | None = None
    """The track that it should keep if it can."""


class Leg(NamedTuple):
    """The line to a call."""

    line: str
    time: RunningTime
    to: Call
    entries: Sequence[int] = ()
    """For a train that has a timetable: when it enters each block, and leaves the last."""
    track: str | None = None


class Ways(Protocol):
    first: Call

    def legs(self, call: Call) -> Iterator[Leg]: ...

    def to_go_s(self, call: Call) -> int:
        """No train takes less from the call to its destination."""


class AnyWay:
    """Every way through some places in order. A train reverses only at one of those, and takes
    the place's `buffer_s` for it."""

    def __init__(
        self, layout: Layout, times: RunningTimes, train: TrainRow, places: Sequence[str]
    ) -> None:
        self._layout, self._places = layout, places
        self._links: dict[str, dict[str, RunningTime]] = defaultdict(dict)
        for (here, there), line in layout.railway.lines.items():
            time = times.between(here, there, train.category)
            if time and has_track(layout, train, line.id, here) and has_track(layout, train, there):
                self._links[here][there] = time._replace(least_s=max(time.least_s, 1))
        self._to_go_s: list[dict[str, int]] = []
        beyond_s = 0
        for index in reversed(range(1, len(places))):
            self._to_go_s.insert(0, self._times_to(places[index], beyond_s))
            beyond_s = self._to_go_s[0].get(places[index - 1], NEVER)
        self.first = Call(places[0], 0, stop=True)

    def legs(self, call: Call) -> Iterator[Leg]:
        railway = self._layout.railway
        for there, time in self._links[call.place].items():
            if (there == call.came_from) != call.reverses:
                continue
            line, is_due = (
                railway.lines[call.place, there].id,
                there == self._places[call.stage + 1],
            )
            to = Call(there, call.stage + is_due, call.place)
            if to.stage == len(self._places) - 1:
                yield Leg(line, time, to._replace(stop=True, is_last=True))
                continue
            yield Leg(line, time, to)
            if is_due:
                turning_s = railway.section_by_id[there].buffer_s
                yield Leg(line, time, to._replace(stop=True, dwell_s=turning_s, reverses=True))

    def to_go_s(self, call: Call) -> int:
        return 0 if call.is_last else self._to_go_s[call.stage].get(call.place, NEVER)

    def _times_to(self, target: str, beyond_s: int) -> dict[str, int]:
        into: dict[str, dict[str, int]] = defaultdict(dict)
        for here, links in self._links.items():
            for there, time in links.items():
                into[there][here] = time.least_s
        return {path[-1]: time_s + beyond_s for time_s, path in quickest_paths(into, target)}


class OwnWay:
    """A run's way, on which it is nowhere earlier than published, and no later at its commercial
    stops and its destination."""

    def __init__(self, layout: Layout, run: Run) -> None:
        self._layout, self._run, self._times = layout, run, published_times(run)
        self._latest = latest_times(layout, run)
        self.first = self._call(0)

    def legs(self, call: Call) -> Iterator[Leg]:
        index = call.stage
        here, there = self._run.calls[index : index + 2]
        line = self._layout.railway.lines[here.place, there.place].id
        time = RunningTime(least_run_s(here, there), here.starting_s, here.braking_s)
        enter, leave = self._times[2 * index + 1 : 2 * index + 3]
        entries = block_times(enter, leave, self._layout.blocks(line), here, there)
        yield Leg(line, time, self._call(index + 1), entries, here.line_track)

    def to_go_s(self, call: Call) -> int:
        return 0

    def _call(self, index: int) -> Call:
        calls = self._run.calls
        call, is_last = calls[index], index == len(calls) - 1
        arrival, departure = self._times[2 * index : 2 * index + 2]
        return Call(
            call.place,
            index,
            stop=self._layout.keeps_stop(calls, index),
            dwell_s=self._layout.least_dwell_s(calls, index),
            is_last=is_last,
            arrive_from=arrival,
            arrive_by=self._latest[2 * index],
            leave_from=departure,
            track=call.track,
        )


def has_track(layout: Layout, train: TrainRow, section: str, from_place: str | None = None) -> bool:
    """Whether a train can pass a place, or run over a line from a place."""
    tracks = layout.railway.tracks_by_section.get(section)
    allowed = layout.line_tracks(section, from_place).allowed if from_place else None
    usable = (track for track in tracks or () if allowed is None or track.track in allowed)
    return not tracks or any(admits(track, train) for track in usable)
