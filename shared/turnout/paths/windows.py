"""Safe intervals: when each track is free for one train. Times are epoch seconds."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from turnout.paths.traffic import BlockTrack, Traffic
from turnout.railway.allocation import Stay
from turnout.railway.layout import admits
from turnout.railway.rows import SectionRow, TrainRow

NEVER = 2**40
Interval = tuple[int, int]
"""Both ends belong to it."""


class Step(NamedTuple):
    """A train's stay in a block, a station or a yard, on a path."""

    block: str
    track: str | None
    enter: int
    leave: int


Placed = Mapping[str, Sequence[Step]]
"""By run: the steps of the new train, and of those that have been moved for it."""


class Windows:
    """`placed` trains are where that says, in place of where the traffic has them. Trains in
    `yielding` bar a track only where neither their slack nor another track could take them out
    of the way."""

    def __init__(
        self,
        traffic: Traffic,
        train: TrainRow,
        placed: Placed | None = None,
        yielding: Collection[str] = (),
    ) -> None:
        self.traffic, self.train = traffic, train
        self._placed, self._yielding = placed or {}, yielding
        self._added: dict[BlockTrack, list[Stay]] = {}
        for run, steps in self._placed.items():
            for index, step in enumerate(steps):
                gap_s = traffic.trains[run].entry_gap_s if index else None
                stay = Stay(step.enter, step.leave, run, gap_s)
                self._added.setdefault((step.block, step.track), []).append(stay)
        self._free: dict[BlockTrack, list[Interval]] = {}
        self._entries: dict[str, list[Interval]] = {}

    def stays(self, block: str, track: str | None) -> list[Stay]:
        """The other trains on a track."""
        kept = (stay for stay in self.traffic.stays(block, track) if stay.run not in self._placed)
        stays = (*kept, *self._added.get((block, track), ()))
        return [stay for stay in stays if stay.run != self.train.id]

    def free(self, block: str, track: str | None, start: int, end: int) -> Iterator[Interval]:
        """The intervals that touch a period, and within which the train may be on a track."""
        if (block, track) not in self._free:
            separation_s, poorer = self._section(block).separation_s, self._poorer(block, track)
            bars = [
                (stay.enter + self._slack_s(stay) - separation_s, stay.leave + separation_s)
                for stay in (self.stays(block, track) if track is not None else ())
                if not (poorer and stay.run in self._yielding)
                or poorer.isdisjoint(self.traffic.alternatives(block, stay))
            ]
            bars += [period[:2] for period in self.traffic.blocked.get((block, track), ())]
            self._free[block, track] = _between(bars)
        return _touching(self._free[block, track], start, end)

    def entries(self, block: str, start: int, end: int) -> Iterator[Interval]:
        """The parts of a period in which the train may enter a section."""
        if block not in self._entries:
            bars = [(closed.start - 1, closed.end) for closed in self.traffic.closed.get(block, ())]
            bars += [
                (stay.enter - self.train.entry_gap_s, stay.enter + gap_s)
                for stay, gap_s in self._entering(block)
                if stay.run not in self._yielding
            ]
            self._entries[block] = _between(bars)
        found = _touching(self._entries[block], start, end)
        return ((max(first, start), min(last, end)) for first, last in found)

    def slowness(
        self, block: str, track: str | None, start: int, end: int
    ) -> Iterator[tuple[int, int, int]]:
        """A period in parts, each with what restrictions add for a train that enters then."""
        periods = self.traffic.restricted.get((block, track), ())
        changes = {time for period in periods for time in period[:2] if start < time <= end}
        for first, following in pairwise([start, *sorted(changes), end + 1]):
            yield first, following - 1, sum(p.extra_s for p in periods if p.start <= first < p.end)

    def in_the_way(self, step: Step, is_first: bool = False) -> list[str]:
        """The trains with which a step would break the rules."""
        separation_s = self._section(step.block).separation_s
        on_track = [
            stay.run
            for stay in (self.stays(step.block, step.track) if step.track is not None else ())
            if stay.enter - separation_s < step.leave and step.enter < stay.leave + separation_s
        ]
        return on_track + [
            stay.run
            for stay, gap_s in (() if is_first else self._entering(step.block))
            if stay.enter - self.train.entry_gap_s < step.enter < stay.enter + gap_s
        ]

    def _entering(self, block: str) -> Iterator[tuple[Stay, int]]:
        if not self._section(block).simultaneous_entry:
            for track in self.traffic.tracks(block):
                yield from ((s, s.gap_s) for s in self.stays(block, track) if s.gap_s is not None)

    def _poorer(self, block: str, track: str | None) -> set[str]:
        """The tracks beside this one on which the train could not wait, if it can on this."""
        rows = self.traffic.layout.railway.tracks_by_section.get(block, ())
        poorer = {row.track for row in rows if not admits(row, self.train, waits=True)}
        return set() if track in poorer else poorer

    def _slack_s(self, stay: Stay) -> int:
        return stay.slack_s if stay.run in self._yielding else 0

    def _section(self, block: str) -> SectionRow:
        layout = self.traffic.layout
        return layout.railway.section_by_id[layout.line_of(block)]


def _between(bars: Iterable[Interval]) -> list[Interval]:
    """The intervals that end by the first time of each bar, or start from its second."""
    free, start = [], -NEVER
    for before, after in sorted(bars):
        if start <= before and start < after:
            free.append((start, before))
        start = max(start, after)
    return [*free, (start, NEVER)]


def _touching(intervals: Sequence[Interval], start: int, end: int) -> Iterator[Interval]:
    for index in range(bisect_left(intervals, start, key=lambda i: i[1]), len(intervals)):
        if intervals[index][0] > end:
            return
        yield intervals[index]
