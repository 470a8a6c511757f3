"""Blockages, closures and restrictions, as the spells in which a place can be used."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from turnout.contracts.timetable import Blockage, Restriction, Section, TimetableProblem
from turnout_timetable.engine.basics import NEVER
from turnout_timetable.engine.graph import Use
from turnout_timetable.translate.resources import Resources
from turnout_timetable.translate.steps import Clock

_FEW_BLOCKAGES = 2

_Place = tuple[str, str | None]
"""A section and one of its tracks, or None in a yard."""


class Spell(NamedTuple):
    """From `start` to `end`, both included."""

    start: int = 0
    end: int = NEVER
    extra_s: int = 0


class Outages:
    """Each open spell of a track multiplies every train's operations there.

    So the blockages of a track that has many are `possessions` instead: places in the track's
    queue, which cost nothing to trains that pass at other times.
    """

    def __init__(
        self, problem: TimetableProblem, clock: Clock, resources: Resources, possessions: bool
    ) -> None:
        self._clock = clock
        self._sections = {section.id: section for section in problem.sections}
        self._shut: dict[_Place, list[Spell]] = defaultdict(list)
        self._slow: dict[_Place, list[Spell]] = defaultdict(list)
        self.possessions: list[tuple[int, Use]] = []
        """In order of time: when a track is taken, and the use that keeps trains off it."""
        for blockage in problem.blockages:
            if blockage.end > problem.now:
                self._note(self._shut, blockage, 0)
        for restriction in problem.restrictions:
            self._note(self._slow, restriction, restriction.extra_s)
        for place, shut in self._shut.items():
            if possessions and len(shut) > _FEW_BLOCKAGES:
                self._possess(place, self._sections[place[0]], resources)
        self.possessions.sort()
        for closure in problem.closures:
            if closure.start < closure.end:
                spell = Spell(clock.seconds(closure.start) - 1, clock.seconds(closure.end))
                self._shut[closure.yard, None].append(spell)

    def open_spells(self, place: _Place) -> Iterator[Spell]:
        since = self._clock.now
        for start, end, _ in sorted(self._shut.get(place, ())):
            if start >= since:
                yield Spell(since, start)
            since = max(since, end)
        yield Spell(since, NEVER)

    def slow_spells(self, place: _Place) -> Iterator[Spell]:
        """The longest spells in which a train that enters needs no more than so much extra.

        They overlap, as a train may always take longer. So one that is pushed past the end of a
        restriction still has a legal run.
        """
        slow = self._slow.get(place, ())
        starts = sorted({0, *(time for spell in slow for time in spell[:2] if time > 0)})
        pieces = [
            Spell(start, end - 1, sum(s.extra_s for s in slow if s.start <= start < s.end))
            for start, end in zip(starts, [*starts[1:], NEVER], strict=True)
        ]
        for level in sorted({piece.extra_s for piece in pieces}):
            within = [(piece.extra_s <= level, piece) for piece in pieces]
            for _, adjacent in groupby(within, itemgetter(0)):
                joined = [piece for _, piece in adjacent]
                if max(piece.extra_s for piece in joined) == level:
                    yield Spell(joined[0].start, joined[-1].end, level)

    def _note(
        self, spells: dict[_Place, list[Spell]], outage: Blockage | Restriction, extra_s: int
    ) -> None:
        spell = Spell(self._clock.seconds(outage.start), self._clock.seconds(outage.end), extra_s)
        for track in self._sections[outage.section].tracks if spell.start < spell.end else ():
            if outage.tracks is None or track.id in outage.tracks:
                spells[outage.section, track.id].append(spell)

    def _possess(self, place: _Place, section: Section, resources: Resources) -> None:
        """A train may leave as a blockage starts, so the possession starts a separation later."""
        short = []
        for spell in self._shut[place]:
            start = max(0, spell.start + section.separation_s)
            if start < spell.end:
                use = Use(resources.lane(place, None), spell.end - start, momentary=True)
                self.possessions.append((start, use))
            else:
                short.append(spell)
        self._shut[place] = short
