"""Giving the trains in one section their tracks. Times are epoch seconds."""

import math
from bisect import bisect_left, insort
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from turnout.railway.layout import Layout, admits
from turnout.railway.rows import TrainRow

_ENTER = attrgetter("enter")


class Stay(NamedTuple):
    """A train in a station, a yard or one block of a line."""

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


class Passage(NamedTuple):
    """A train in a whole section, in all of whose blocks it keeps to one track."""

    stays: Sequence[Stay]
    """By block, in running order."""
    train: TrainRow
    track: str | None
    from_place: str | None = None
    """On a line."""
    stop: bool = False


class Stays:
    """Those on one track of one block, in the order of entry."""

    def __init__(self) -> None:
        self.listed: list[Stay] = []
        self._longest_s = self._last = 0

    def add(self, stay: Stay) -> None:
        if stay.enter >= self._last:
            self.listed.append(stay)
        else:
            insort(self.listed, stay, key=_ENTER)
        self._longest_s = max(self._longest_s, stay.leave - stay.enter)
        self._last = max(self._last, stay.leave)

    def near(self, stay: Stay, separation_s: int) -> list[Stay]:
        start = stay.enter - separation_s
        if start >= self._last:
            return []
        first = bisect_left(self.listed, start - self._longest_s, key=_ENTER)
        last = bisect_left(self.listed, stay.leave + separation_s, key=_ENTER)
        return [s for s in self.listed[first:last] if s.leave > start and s.run != stay.run]


class Allocation:
    """Trains whose track is given come first. The others take the best free one in turn."""

    def __init__(
        self, layout: Layout, section: str, stays: Mapping[tuple[str, str | None], Stays]
    ) -> None:
        self._layout, self._row = layout, layout.railway.section_by_id[section]
        self._tracks = layout.railway.tracks_by_section.get(section, [])
        names: list[str | None] = [row.track for row in self._tracks]
        self._blocks = {
            (track, place): [stays[block, track] for block in layout.block_ids(section, place)]
            for track in names or [None]
            for place in (self._row.from_place, self._row.to_place)
        }
        self._threshold_s = layout.railway.config.timetable.stop_threshold_s
        self._known_choices: dict[tuple[object, ...], Sequence[str | None]] = {}
        self._passages: dict[Stay, Passage] = {}

    def give_out(self, passages: Sequence[Passage]) -> Iterator[Clash]:
        for passage in sorted(passages, key=lambda p: (p.track is None, p.stays[0][:3])):
            choices = self._choices(passage)
            free = (t for t in choices if t is None or not self._in_the_way(passage, t))
            track = next(free, None) or self._make_room(passage, choices)
            if track is None and choices[0] is not None:
                other = self._in_the_way(passage, choices[0])[0].run
                yield Clash(self._row.id, passage.stays[0].enter, passage.train.id, other)
            elif len(choices) > 1:
                self._passages.update(dict.fromkeys(passage.stays, passage))
            self._put(passage, track or choices[0])

    def alternatives(self, stay: Stay) -> list[str]:
        """The free tracks that would serve a train whose track was not given, its own included."""
        if (passage := self._passages.get(stay)) is None:
            return []
        return [t for t in self._choices(passage) if t and not self._in_the_way(passage, t)]

    def _make_room(self, passage: Passage, choices: Sequence[str | None]) -> str | None:
        """Free a track by moving the one train that is in the way there to another."""
        for track in filter(None, choices):
            other, *more = (self._passages.get(stay) for stay in self._in_the_way(passage, track))
            if other is None or any(each is not other for each in more):
                continue
            for instead in self._choices(other):
                if instead != track and not self._in_the_way(other, instead):
                    for block, stay in self._on(other, track):
                        block.listed.remove(stay)
                    self._put(other, instead)
                    return track
        return None

    def _choices(self, passage: Passage) -> Sequence[str | None]:
        if passage.track is not None or not self._tracks:
            return [passage.track if self._tracks else None]
        train, stay = passage.train, passage.stays[0]
        waits = passage.from_place is None and stay.leave - stay.enter > self._threshold_s
        kind = train.category, train.length_m, passage.from_place, passage.stop, waits
        if kind not in self._known_choices:
            self._known_choices[kind] = self._suitable(passage, waits)
        return self._known_choices[kind]

    def _suitable(self, passage: Passage, waits: bool) -> list[str]:
        """Best first: in a station the through track to pass and else the shortest, and on a line
        one for each direction."""
        train, tracks = passage.train, self._tracks
        if passage.from_place is None:
            stands = passage.stop or waits
            tracks = sorted(tracks, key=lambda t: (t.through == stands, t.length_m or math.inf))
            suitable = [t for t in tracks if admits(t, train, passage.stop, waits)]
            suitable = suitable or [t for t in tracks if admits(t, train, passage.stop)]
        else:
            allowed, wrong_way = self._layout.line_tracks(self._row.id, passage.from_place)
            suitable = [t for t in tracks if t.track in allowed and admits(t, train)]
            suitable = [t for t in suitable if t.track not in wrong_way] or suitable
            if passage.from_place != self._row.from_place:
                suitable.reverse()
        return [track.track for track in suitable or tracks]

    def _in_the_way(self, passage: Passage, track: str | None) -> list[Stay]:
        apart_s = self._row.separation_s
        return [
            other for block, stay in self._on(passage, track) for other in block.near(stay, apart_s)
        ]

    def _put(self, passage: Passage, track: str | None) -> None:
        for block, stay in self._on(passage, track):
            block.add(stay)

    def _on(self, passage: Passage, track: str | None) -> Iterator[tuple[Stays, Stay]]:
        return zip(self._blocks[track, passage.from_place], passage.stays, strict=True)
