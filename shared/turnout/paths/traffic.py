"""What a new train has to keep clear of: other trains, outages and speed restrictions."""

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from turnout.contracts.timetable import Blockage, Closure, Restriction
from turnout.garbage import without_collection
from turnout.railway.calendars import seconds
from turnout.railway.contents import Contents
from turnout.railway.coupling import own_steps
from turnout.railway.layout import Layout, divide, least_run_s, supplements_s
from turnout.railway.model import Run
from turnout.railway.occupancy import Occupancy, published_times

BlockTrack = tuple[str, str | None]
"""A block, a station or a yard, and a track there. A yard's is None."""


class Period(NamedTuple):
    start: int
    end: int
    extra_s: int = 0


class Traffic(Occupancy):
    """Trains are added by `add_timetable`, `add_run` or `add_stay`, and keep their times and
    tracks. Only those added by `add_movable` may be moved to make room."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.movable: dict[str, Run] = {}
        self.blocked: dict[BlockTrack, list[Period]] = defaultdict(list)
        self.restricted: dict[BlockTrack, list[Period]] = defaultdict(list)
        self.closed: dict[str, list[Period]] = defaultdict(list)

    @without_collection()
    def add_timetable(
        self,
        contents: Contents,
        start: int,
        end: int,
        *,
        without: Collection[str] = (),
        movable_from: int | None = None,
    ) -> None:
        """The runs of a window as published. Those that start at `movable_from` or later may be
        moved, unless they are fixed, or tied to a crew's hours or to another run."""
        for span in contents.spans_during(start, end):
            if span.id in without or (run := contents.run(span.id)) is None:
                continue
            train = run.train
            if (
                movable_from is not None
                and seconds(run.calls[0].arrival) >= movable_from
                and not (train.fixed or train.crew_until or train.coupled_to)
                and not (contents.connections_from(span.id) or contents.coupled_to(span.id))
            ):
                self.add_movable(run)
            else:
                leader = contents.run(train.coupled_to) if train.coupled_to else None
                self.add_run(run, steps=own_steps(run, leader))

    def add_movable(self, run: Run) -> None:
        """A run that has not started. It may be made later wherever it can make that up before its
        next commercial stop and its destination."""
        self.add_run(run, slack_s=self._slack_s)
        self.movable[run.train.id] = run

    def add_outage(self, outage: Blockage | Closure | Restriction) -> None:
        """Its section may be one block, or a whole line."""
        period = Period(seconds(outage.start), seconds(outage.end))
        if isinstance(outage, Closure):
            self.closed[outage.yard].append(period)
            return
        line = self.layout.line_of(outage.section)
        blocks = self.layout.block_ids(line) if line == outage.section else [outage.section]
        is_slow = isinstance(outage, Restriction)
        shares = divide(outage.extra_s if isinstance(outage, Restriction) else 0, len(blocks))
        for block, extra_s in zip(blocks, shares, strict=True):
            for track in outage.tracks or self.tracks(block):
                periods = self.restricted if is_slow else self.blocked
                periods[block, track].append(period._replace(extra_s=extra_s))

    def tracks(self, block: str) -> list[str | None]:
        rows = self.layout.railway.tracks_by_section.get(self.layout.line_of(block), ())
        return [row.track for row in rows] or [None]

    def name(self, run: str) -> str:
        train = self.trains.get(run)
        return (train and train.number) or run

    def _slack_s(self, run: Run) -> list[int]:
        latest = latest_times(self.layout, run)
        return [late - time for late, time in zip(latest, published_times(run), strict=True)]


def latest_times(layout: Layout, run: Run) -> list[int]:
    """The latest arrivals and departures that leave a run in time where that counts."""
    calls, times = run.calls, published_times(run)
    latest = list(times)
    for index in reversed(range(len(calls) - 1)):
        call, after, arrival = calls[index], calls[index + 1], 2 * index
        running_s = least_run_s(call, after) + supplements_s(call, after)
        latest[arrival + 1] = max(latest[arrival + 2] - running_s, times[arrival + 1])
        if not call.stop or index == 0:
            dwell_s = layout.least_dwell_s(calls, index)
            latest[arrival] = max(latest[arrival + 1] - dwell_s, times[arrival])
    return latest
