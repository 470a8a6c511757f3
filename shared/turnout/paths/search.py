"""The search for one train's path through safe intervals.

A train cannot wait everywhere, so the earliest time at a place does not stand for the later ones.
Each label therefore holds a whole interval of times at which the train can leave a section, and
is worth following only for the times that no better label has had.
"""

import heapq
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count, product
from typing import NamedTuple

from turnout.paths.ways import Call, Leg, Ways
from turnout.paths.windows import NEVER, Interval, Step, Windows
from turnout.railway.layout import admits, divide

SLOWEST = 1.5
"""A train takes at most this many times its least time over a block. To lose more, it waits."""
_FIRST_SPARE_S = 1200

# What makes one path worse than another that arrives as soon, in seconds of running.
_WRONG_WAY, _WAIT, _OTHER_TRACK = 3600, 300, 1


@dataclass(slots=True)
class _Label:
    before: "_Label | None"
    block: str
    track: str | None
    enter: Interval
    least_s: int
    most_s: int
    leave: Interval
    cost: int = 0
    call: Call | None = None
    stops: bool = False
    visited: int = 0
    """A bit for each place and stage behind the train."""


class Found(NamedTuple):
    steps: list[Step]
    calls: list[Call]


class Search:
    """Paths that leave at `start` or later."""

    def __init__(self, ways: Ways, windows: Windows, start: int) -> None:
        self._ways, self._windows, self._start = ways, windows, start
        self._layout, self._train = windows.traffic.layout, windows.train
        self._bits: dict[tuple[str, int], int] = defaultdict(lambda: 1 << len(self._bits))

    def soonest(self, by: int) -> int | None:
        """The earliest arrival, if there is one by a time."""
        # Every free interval up to the limit makes labels, so nearer limits are tried first.
        least, spare_s = self._start + self._ways.to_go_s(self._ways.first), _FIRST_SPARE_S
        while not (last := self._search(min(least + spare_s, by), by_cost=False)):
            if least + spare_s >= by:
                return None
            spare_s *= 3
        return last.enter[0]

    def best(self, by: int, leave_late: bool) -> Found | None:
        """Of the paths that arrive by a time, that with the least running on the wrong line, then
        the fewest waits. With `leave_late` it loses time as near its start as it can."""
        label = self._search(by, by_cost=True)
        if label is None:
            return None
        steps, calls, leave = [], [], label.leave[0]
        while label:
            if leave_late:
                enter = min(label.enter[1], leave - label.least_s)
            else:
                enter = max(label.enter[0], leave - label.most_s)
            steps.append(Step(label.block, label.track, enter, leave))
            calls += [label.call] if label.call else []
            label, leave = label.before, enter
        return Found(steps[::-1], calls[::-1])

    def _search(self, by: int, by_cost: bool) -> _Label | None:
        queue: list[tuple[int, int, int, _Label]] = []
        had: dict[tuple[Call, bool], list[Interval]] = defaultdict(list)
        order = count()

        def offer(labels: Iterator[_Label]) -> None:
            for label in labels:
                assert label.call
                if _has(had[label.call, label.stops], label.leave):
                    continue
                keys = label.leave[0], label.cost
                first, second = keys[::-1] if by_cost else keys
                rank = first + self._ways.to_go_s(label.call)
                heapq.heappush(queue, (rank, second, next(order), label))

        first = self._ways.first
        for stops in (True,) if first.stop else (False, True):
            offer(self._at(None, (self._start, by), first, stops, by))
        while queue:
            *_, label = heapq.heappop(queue)
            assert label.call
            if label.call.is_last:
                return label
            for leave in _take(had[label.call, label.stops], label.leave):
                offer(self._onwards(replace(label, leave=leave), label.call, by))
        return None

    def _onwards(self, label: _Label, call: Call, by: int) -> Iterator[_Label]:
        for leg in self._ways.legs(call):
            to = leg.to
            if label.visited & self._bits[to.place, to.stage] or self._ways.to_go_s(to) >= NEVER:
                continue
            latest = min(by - self._ways.to_go_s(to), to.arrive_by) - leg.time.least_s
            if label.leave[0] > latest:
                continue
            leave = label.leave[0], min(label.leave[1], latest)
            allowed, wrong_way_s = self._layout.line_tracks(leg.line, call.place)
            for row in self._layout.railway.tracks_by_section[leg.line]:
                if row.track not in allowed or not admits(row, self._train):
                    continue
                cost = label.cost + leg.time.least_s + _WRONG_WAY * (row.track in wrong_way_s)
                cost += _OTHER_TRACK * (leg.track not in (None, row.track))
                ends: dict[int, list[_Label]] = {}
                for stops in (True,) if to.stop else (False, True):
                    braking_s = leg.time.braking_s * stops
                    if braking_s not in ends:
                        extra_s = wrong_way_s.get(row.track, 0)
                        ends[braking_s] = self._over(
                            label, leave, leg, row.track, extra_s, braking_s
                        )
                    for end in ends[braking_s]:
                        end.cost, end.visited = cost, label.visited
                        yield from self._at(end, end.leave, to, stops, by)

    def _over(
        self, label: _Label, leave: Interval, leg: Leg, track: str, extra_s: int, braking_s: int
    ) -> list[_Label]:
        """The labels at the end of a line's last block."""
        blocks = self._layout.block_ids(leg.line, label.block)
        least = divide(leg.time.least_s, len(blocks))
        least = [a + b for a, b in zip(least, divide(extra_s, len(blocks)), strict=True)]
        least[0] += leg.time.starting_s * label.stops
        least[-1] += braking_s
        reached = [(label, leave)]
        for index, (block, least_s) in enumerate(zip(blocks, least, strict=True)):
            enter_from, leave_from = leg.entries[index : index + 2] or (-NEVER, -NEVER)
            spare_s = max(int(least_s * SLOWEST), leave_from - enter_from) - least_s
            labels = [
                new
                for before, (first, last) in reached
                for entry in self._windows.entries(block, max(first, enter_from), last)
                for *enter, slow_s in self._windows.slowness(block, track, *entry)
                for new in self._stay(
                    before, block, track, (enter[0], enter[1]), least_s + slow_s, spare_s
                )
            ]
            reached = [(new, new.leave) for new in labels]
        return [new for new, _ in reached]

    def _at(
        self, before: _Label | None, arrive: Interval, call: Call, stops: bool, by: int
    ) -> Iterator[_Label]:
        """The labels of a train that passes a place, or `stops` there."""
        first = max(arrive[0], call.arrive_from)
        last = min(arrive[1], call.arrive_by, by - self._ways.to_go_s(call))
        entries = (
            list(self._windows.entries(call.place, first, last)) if before else [(first, last)]
        )
        rows = self._layout.railway.tracks_by_section.get(call.place)
        waits = stops and not call.stop
        tracks = [row.track for row in rows or () if admits(row, self._train, call.stop, waits)]
        for track, entry in product(tracks if rows else [None], entries):
            for label in self._stay(before, call.place, track, entry, call.dwell_s, NEVER * stops):
                label.leave = max(label.leave[0], call.leave_from), label.leave[1]
                if label.leave[0] <= label.leave[1]:
                    label.call, label.stops = call, stops
                    label.cost = _WAIT * waits + _OTHER_TRACK * (call.track not in (None, track))
                    label.visited = self._bits[call.place, call.stage]
                    if before:
                        label.cost += before.cost
                        label.visited |= before.visited
                    yield label

    def _stay(
        self,
        before: _Label | None,
        block: str,
        track: str | None,
        enter: Interval,
        least_s: int,
        spare_s: int,
    ) -> Iterator[_Label]:
        for start, end in self._windows.free(block, track, *enter):
            first, last = max(enter[0], start), min(enter[1], end - least_s)
            if first <= last:
                leave = first + least_s, min(last + least_s + spare_s, end)
                yield _Label(before, block, track, (first, last), least_s, least_s + spare_s, leave)


def _has(had: list[Interval], times: Interval) -> bool:
    index = bisect_right(had, (times[0], NEVER))
    return index > 0 and had[index - 1][1] >= times[1]


def _take(had: list[Interval], times: Interval) -> list[Interval]:
    """The parts of an interval that are not among those `had`, to which they are added."""
    parts, (first, last) = [], times
    for start, end in had:
        if start > last:
            break
        if start > first:
            parts.append((first, start - 1))
        first = max(first, end + 1)
    parts += [(first, last)] if first <= last else []
    for part in parts:
        insort(had, part)
    return parts
