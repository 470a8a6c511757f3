"""Which train is on each track when. A train whose track is not given gets one that is free."""

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from turnout.railway.calendars import seconds
from turnout.railway.layout import Layout, admits, block_times
from turnout.railway.model import Run
from turnout.railway.rows import TrainRow


class Stay(NamedTuple):
    """A train in a station, a yard or one block of a line. Times are epoch seconds."""

    enter: int
    leave: int
    run: str
    gap_s: int | None = 0
    """Its `entry_gap_s`, or None where it starts and so does not enter."""
    slack_s: int = 0
    """At most how much later it could be here, and still be in time where that counts."""


class Clash(NamedTuple):
    """A train that finds no free track in a section, and one that is in its way."""

    section: str
    time: int
    run: str
    other: str


class _Passage(NamedTuple):
    """A train in a whole section, in all of whose blocks it keeps to one track."""

    times: Sequence[int]
    """When it enters each block, and when it leaves the last."""
    train: TrainRow
    track: str | None
    from_place: str | None = None
    """On a line."""
    stop: bool = False
    is_first: bool = False
    slack_s: int = 0


class _Track:
    def __init__(self) -> None:
        self.stays: list[Stay] = []
        self._longest_s = 0

    def add(self, stay: Stay) -> None:
        insort(self.stays, stay, key=_enter)
        self._longest_s = max(self._longest_s, stay.leave - stay.enter)

    def near(self, enter: int, leave: int, separation_s: int) -> list[Stay]:
        first = bisect_left(self.stays, enter - separation_s - self._longest_s, key=_enter)
        last = bisect_left(self.stays, leave + separation_s, key=_enter)
        return [stay for stay in self.stays[first:last] if stay.leave + separation_s > enter]


def _enter(stay: Stay) -> int:
    return stay.enter


class Occupancy:
    """Add every train first. A section's tracks are given out when it is first asked about."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.trains: dict[str, TrainRow] = {}
        self._waiting: dict[str, list[_Passage]] = defaultdict(list)
        self._tracks: dict[tuple[str, str | None], _Track] = defaultdict(_Track)
        self._clashes: list[Clash] = []

    def add_run(
        self,
        run: Run,
        times: Sequence[int] | None = None,
        tracks: Sequence[str | None] | None = None,
        steps: Sequence[int] | None = None,
        slack_s: Sequence[int] | None = None,
    ) -> None:
        """A run's steps are its first place, the line to the next, that place, and so on.

        `times` are its arrivals and departures in order, and `tracks` are by step; both default to
        the published ones. `steps` are those that it has not left, and `slack_s` is by time.
        """
        train, calls, lines = run.train, run.calls, self.layout.railway.lines
        self.trains[train.id] = train
        times = times or published_times(run)
        for step in range(len(times) - 1) if steps is None else steps:
            call, slack = calls[step // 2], max(slack_s[step : step + 2]) if slack_s else 0
            enter, leave = times[step : step + 2]
            track = tracks[step] if tracks else call.line_track if step % 2 else call.track
            if step % 2 == 0:
                passage = _Passage((enter, leave), train, track, None, call.stop, not step, slack)
                self._waiting[call.place].append(passage)
            elif line := lines.get((call.place, calls[step // 2 + 1].place)):
                blocks = self.layout.blocks(line.id)
                entries = block_times(enter, leave, blocks, call, calls[step // 2 + 1])
                passage = _Passage(entries, train, track, call.place, slack_s=slack)
                self._waiting[line.id].append(passage)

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
        return self._tracks[block, track].stays

    def clashes(self) -> list[Clash]:
        for section in list(self._waiting):
            self._settle(section)
        return self._clashes

    def _settle(self, section: str) -> None:
        passages = self._waiting.pop(section, None)
        if not passages:
            return
        if section not in self.layout.railway.tracks_by_section:
            for passage in passages:
                self._put(section, passage, None)
            return
        free_to_move: dict[tuple[str, int], tuple[_Passage, str]] = {}
        for passage in sorted(passages, key=lambda p: (p.track is None, p.times[0], p.train.id)):
            choices = self._choices(section, passage)
            track = next((t for t in choices if not self._in_the_way(section, passage, t)), None)
            track = track or self._make_room(section, passage, choices, free_to_move)
            if track is None:
                other = self._in_the_way(section, passage, choices[0])[0].run
                self._clashes.append(Clash(section, passage.times[0], passage.train.id, other))
            elif len(choices) > 1:
                for time in passage.times[:-1]:
                    free_to_move[passage.train.id, time] = passage, track
            self._put(section, passage, track or choices[0])

    def _make_room(
        self,
        section: str,
        passage: _Passage,
        choices: Sequence[str],
        free_to_move: dict[tuple[str, int], tuple[_Passage, str]],
    ) -> str | None:
        """Free a track by moving the one train that is in the way there to another."""
        for track in choices:
            stays = self._in_the_way(section, passage, track)
            found = [free_to_move.get((stay.run, stay.enter)) for stay in stays]
            if found[0] is None or found.count(found[0]) < len(found):
                continue
            other = found[0][0]
            for instead in self._choices(section, other):
                if instead != track and not self._in_the_way(section, other, instead):
                    for block, stay in self._stays_of(section, other):
                        self._tracks[block, track].stays.remove(stay)
                        free_to_move[stay.run, stay.enter] = other, instead
                    self._put(section, other, instead)
                    return track
        return None

    def _choices(self, section: str, passage: _Passage) -> list[str]:
        """Best first: the shortest in a station, and on a line one for each direction."""
        if passage.track is not None:
            return [passage.track]
        railway = self.layout.railway
        tracks = railway.tracks_by_section[section]
        if passage.from_place is None:
            waits = passage.times[1] - passage.times[0] > railway.config.timetable.stop_threshold_s
            tracks = sorted(tracks, key=lambda t: (t.through, t.length_m or math.inf))
            suitable = [t for t in tracks if admits(t, passage.train, passage.stop, waits)]
            suitable = suitable or [t for t in tracks if admits(t, passage.train, passage.stop)]
        else:
            allowed, wrong_way = self.layout.line_tracks(section, passage.from_place)
            suitable = [t for t in tracks if t.track in allowed and admits(t, passage.train)]
            suitable = [t for t in suitable if t.track not in wrong_way] or suitable
            if passage.from_place != railway.section_by_id[section].from_place:
                suitable.reverse()
        return [track.track for track in suitable or tracks]

    def _in_the_way(self, section: str, passage: _Passage, track: str) -> list[Stay]:
        separation_s = self.layout.railway.section_by_id[section].separation_s
        blocks = self.layout.block_ids(section, passage.from_place)
        return [
            other
            for block, (enter, leave) in zip(blocks, pairwise(passage.times), strict=True)
            for other in self._tracks[block, track].near(enter, leave, separation_s)
            if other.run != passage.train.id
        ]

    def _put(self, section: str, passage: _Passage, track: str | None) -> None:
        for block, stay in self._stays_of(section, passage):
            self._tracks[block, track].add(stay)

    def _stays_of(self, section: str, passage: _Passage) -> Iterator[tuple[str, Stay]]:
        train = passage.train
        gap_s = None if passage.is_first else train.entry_gap_s
        blocks = self.layout.block_ids(section, passage.from_place)
        for block, (enter, leave) in zip(blocks, pairwise(passage.times), strict=True):
            yield block, Stay(enter, leave, train.id, gap_s, passage.slack_s)


def published_times(run: Run) -> list[int]:
    return [seconds(time) for call in run.calls for time in (call.arrival, call.departure)]
