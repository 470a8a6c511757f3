"""Which train is on each track when. A train whose track is not given gets one that is free."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from turnout.railway.allocation import Allocation, Clash, Passage, Stay, Stays
from turnout.railway.calendars import seconds
from turnout.railway.layout import Layout, block_times
from turnout.railway.model import Run
from turnout.railway.rows import TrainRow


@dataclass
class _Journey:
    """A run as it was added. Most are never looked at, so nothing is worked out beforehand."""

    run: Run
    times: Sequence[int] | None
    tracks: Sequence[str | None] | None
    find_slack_s: Callable[[Run], Sequence[int]] | None

    @cached_property
    def _slack_s(self) -> Sequence[int]:
        return self.find_slack_s(self.run) if self.find_slack_s else ()

    def passage(self, step: int, blocks: int, tracks: Collection[str]) -> Passage:
        train, calls = self.run.train, self.run.calls
        self.times = self.times or published_times(self.run)
        call, times = calls[step // 2], self.times[step : step + 2]
        track = self.tracks[step] if self.tracks else call.line_track if step % 2 else call.track
        if blocks > 1:
            times = block_times(times[0], times[1], blocks, call, calls[step // 2 + 1])
        gap_s = train.entry_gap_s if step else None
        slack_s = max(self._slack_s[step : step + 2], default=0)
        stays = [Stay(enter, leave, train.id, gap_s, slack_s) for enter, leave in pairwise(times)]
        from_place = call.place if step % 2 else None
        return Passage(stays, train, track if track in tracks else None, from_place, call.stop)


class Occupancy:
    """Add every train first. A section's tracks are given out when it is first asked about."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.trains: dict[str, TrainRow] = {}
        self._waiting: dict[str, list[tuple[_Journey, int]]] = defaultdict(list)
        self._tracks: dict[tuple[str, str | None], Stays] = defaultdict(Stays)
        self._allocations: dict[str, Allocation] = {}
        self._clashes: list[Clash] = []

    def add_run(
        self,
        run: Run,
        times: Sequence[int] | None = None,
        tracks: Sequence[str | None] | None = None,
        steps: Sequence[int] | None = None,
        slack_s: Callable[[Run], Sequence[int]] | None = None,
    ) -> None:
        """A run's steps are its first place, the line to the next, that place, and so on.

        `times` are its arrivals and departures in order, and `tracks` are by step; both default to
        the published ones. `steps` are those that it has not left, and `slack_s` gives each time's.
        """
        calls, lines = run.calls, self.layout.railway.lines
        self.trains[run.train.id] = run.train
        journey = _Journey(run, times, tracks, slack_s)
        for step in range(2 * len(calls) - 1) if steps is None else steps:
            place = calls[step // 2].place
            if step % 2 == 0:
                self._waiting[place].append((journey, step))
            elif line := lines.get((place, calls[step // 2 + 1].place)):
                self._waiting[line.id].append((journey, step))

    def add_stay(
        self, train: TrainRow, block: str, track: str | None, enter: int, leave: int
    ) -> None:
        """A step of a plan. Without a track in a station or on a line, it takes them all."""
        self.trains[train.id] = train
        listed = self.layout.railway.tracks_by_section.get(self.layout.line_of(block), ())
        for name in [row.track for row in listed] if listed and track is None else [track]:
            self._tracks[block, name].add(Stay(enter, leave, train.id, train.entry_gap_s))

    def stays(self, block: str, track: str | None) -> Sequence[Stay]:
        """In the order of entry. Those in a yard are on the track None."""
        self._settle(self.layout.line_of(block))
        return self._tracks[block, track].listed

    def alternatives(self, block: str, stay: Stay) -> list[str]:
        allocation = self._allocations.get(self.layout.line_of(block))
        return allocation.alternatives(stay) if allocation else []

    def clashes(self) -> list[Clash]:
        for section in list(self._waiting):
            self._settle(section)
        return self._clashes

    def _settle(self, section: str) -> None:
        if section not in self._waiting:
            return
        blocks = self.layout.blocks(section)
        tracks = {row.track for row in self.layout.railway.tracks_by_section.get(section, ())}
        passages = [each.passage(step, blocks, tracks) for each, step in self._waiting.pop(section)]
        self._allocations[section] = Allocation(self.layout, section, self._tracks)
        self._clashes += self._allocations[section].give_out(passages)


def published_times(run: Run) -> list[int]:
    return [seconds(time) for call in run.calls for time in (call.arrival, call.departure)]
