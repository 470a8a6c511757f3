"""The alternative operations of one step. Steps with the same needs share one pattern of them.

There is an operation for each track, each spell in which that track is open or slow, stopping or
passing wherever that changes a running time, and keeping or breaking each connection.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from turnout.contracts.timetable import Section, TimetableProblem, Track
from turnout_timetable.engine.basics import FOR_GOOD, NEVER, SECOND
from turnout_timetable.engine.graph import Operation, Term, Use
from turnout_timetable.translate.outages import Outages, Spell
from turnout_timetable.translate.resources import Resources
from turnout_timetable.translate.steps import Run, Step
from turnout_timetable.translate.ties import Awaited, Demands

_MOST_CHOICES = 5
"""Of more connections at one step, only those of the last trains to arrive are broken together."""

_Supplements = tuple[tuple[bool | None, int], ...]
"""For a line: what the train may do at a neighbouring step, and the seconds that this adds."""
_NONE: _Supplements = ((None, 0),)


class Choice(NamedTuple):
    """What an operation stands for. A flag is None where it makes no difference."""

    track: str | None = None
    stops: bool | None = None
    stopped_before: bool | None = None
    stops_after: bool | None = None
    keeps_track: bool = False
    """It is a block that is entered on the track of the block before."""
    wrong_way: bool = False
    restricted_s: int = 0
    broken_cost: float = 0.0
    """What it pays for connections."""

    def leads_to(self, other: "Choice") -> bool:
        return (
            other.stopped_before in (None, self.stops)
            and self.stops_after in (None, other.stops)
            and (not other.keeps_track or other.track == self.track)
        )


class _Needs(NamedTuple):
    """All that a step's pattern depends on."""

    section: str
    category: str
    length_m: float | None
    tracks: tuple[str, ...] | None
    extra_s: tuple[tuple[str, int], ...]
    keeps_track: bool
    entered_by: str | None
    left: bool
    is_first: bool
    entry_gap_s: int
    planned_stop: bool
    stops: bool | None
    stop_costs_time: bool
    starting: _Supplements
    braking: _Supplements


_Pattern = list[tuple[Choice, Operation]]


class Patterns:
    def __init__(self, problem: TimetableProblem, resources: Resources, outages: Outages) -> None:
        self._resources, self._outages = resources, outages
        self._stop_threshold_s = problem.stop_threshold_s
        self._known: dict[object, int] = {}
        self.choices: list[list[Choice]] = []
        self.operations: list[list[Operation]] = []
        self.complete = True
        """False if some ways to break connections are left out, so that nothing can be proven."""
        self.blank = self._add([(Choice(), Operation())])

    def of_step(self, run: Run, index: int, demands: Demands | None) -> int:
        """Its durations are without the step's `min_s`."""
        needs = _needs(run, index, demands)
        if (pattern := self._known.get(needs)) is None:
            alternatives = list(self._alternatives(run.steps[index].section, needs))
            pattern = self._known[needs] = self._add(alternatives)
        return self.tied(pattern, demands) if demands else pattern

    def tied(self, pattern: int, demands: Demands | None) -> int:
        """A pattern with the uses that ties demand, and each way to keep or break connections."""
        if demands is None or not (demands.uses or demands.awaited):
            return pattern
        key = pattern, *demands.uses, *demands.awaited
        if key not in self._known:
            ways = [([*demands.uses, *uses], cost) for uses, cost in self._ways(demands.awaited)]
            self._known[key] = self.varied(pattern, ways)
        return self._known[key]

    def varied(self, pattern: int, ways: Sequence[tuple[list[Use], float]]) -> int:
        """Each operation of a pattern once for each way: more uses, and a cost of connections."""
        varied = []
        for choice, op in zip(self.choices[pattern], self.operations[pattern], strict=True):
            for uses, cost in ways:
                waits = any(use.turn == SECOND for use in uses)
                latest = min(op.latest, FOR_GOOD - 1) if waits else op.latest
                limits = op.earliest, latest, op.min_duration, op.max_duration, op.end_by
                operation = Operation(*limits, [*op.uses, *uses], [Term(0, 0.0, cost)] * (cost > 0))
                varied.append((choice._replace(broken_cost=cost), operation))
        return self._add(varied)

    def fits(self, pattern: int, following: int) -> Iterator[tuple[int, int]]:
        for place, choice in enumerate(self.choices[pattern]):
            for onward, other in enumerate(self.choices[following]):
                if choice.leads_to(other):
                    yield place, onward

    def _add(self, pattern: _Pattern) -> int:
        self.choices.append([choice for choice, _ in pattern])
        self.operations.append([operation for _, operation in pattern])
        return len(self.choices) - 1

    def _ways(self, awaited: list[Awaited]) -> Iterator[tuple[list[Use], float]]:
        """The connections are in the order of their trains' published arrivals."""
        if any(link == (None, None) for link in awaited):
            return
        binding = [link.use for link in awaited if link.use and link.cost is None]
        lost = sum(link.cost or 0 for link in awaited if link.use is None)
        priced = [(link.use, link.cost) for link in awaited if link.use and link.cost is not None]
        places = range(len(priced))
        if len(priced) <= _MOST_CHOICES:
            breaks = list(product((False, True), repeat=len(priced)))
        else:
            self.complete = False
            breaks = [tuple(n >= first for n in places) for first in range(len(priced) + 1)]
            breaks += [tuple(n == only for n in places) for only in places[:-1]]
        for broken in breaks:
            kept = [priced[n][0] for n in places if not broken[n]]
            yield [*binding, *kept], lost + sum(priced[n][1] for n in places if broken[n])

    def _alternatives(self, section: Section, needs: _Needs) -> Iterator[tuple[Choice, Operation]]:
        resources, outages, extras = self._resources, self._outages, dict(needs.extra_s)
        gate = []
        if not needs.is_first and resources.has_gate(section):
            gate = resources.of_gate(section, needs.entry_gap_s, needs.entered_by)
        running = section.type == "line" and not needs.left
        for track in _tracks(section, needs):
            name = track.id if track else None
            uses = resources.of_track(section, name, needs.entered_by) if name else []
            exempt = needs.entered_by is not None or (track is None and needs.is_first)
            for (choice, least, most), free, slow in product(
                self._manners(section, needs, track),
                [Spell()] if exempt else outages.open_spells((section.id, name)),
                outages.slow_spells((section.id, name)) if running else [Spell()],
            ):
                earliest, latest = max(free.start, slow.start), min(free.end, slow.end)
                least += slow.extra_s + (extras.get(name, 0) if running and name else 0)
                end_by = free.end if track else NEVER
                if earliest <= latest:
                    yield (
                        Choice(name, *choice, needs.keeps_track, name in extras, slow.extra_s),
                        Operation(earliest, latest, least, most, end_by, uses + gate),
                    )

    def _manners(
        self, section: Section, needs: _Needs, track: Track | None
    ) -> Iterator[tuple[tuple[bool | None, bool | None, bool | None], int, int]]:
        """Stopping here, before and after, with the least and the most time that this takes.

        To *stop* is here only to be free to stay, and to pay the supplements: that is never less
        than the rules ask, so a stop needs no least duration of its own.
        """
        if needs.left:
            yield (needs.stops, None, None), 0, NEVER
        elif section.type == "line":
            for (stopped, starting), (stops, braking) in product(needs.starting, needs.braking):
                yield (False, stopped, stops), starting + braking, NEVER
        else:
            may_stop = needs.stops is not False and _may_stop(track, needs)
            if needs.stops is not True and (needs.stop_costs_time or not may_stop):
                yield (False, None, None), 0, self._stop_threshold_s
            if may_stop:
                yield (needs.stop_costs_time or needs.stops, None, None), 0, NEVER


def _needs(run: Run, index: int, demands: Demands | None) -> _Needs:
    train, step = run.train, run.steps[index]
    given, section, entered = step.given, step.section, step.entered is not None
    before = run.steps[index - 1] if index else None
    after = run.steps[index + 1] if index + 1 < len(run.steps) else None
    tracks = None if entered else given.tracks
    only = list(demands.tracks) if demands else []
    if given.track is not None and (train.fixed or entered):
        only.append(given.track)
    for track in only:
        tracks = [track] if tracks is None or track in tracks else []
    starting = braking = _NONE
    stop_costs_time = False
    if step.on_line:
        starting = _supplements(before, given.starting_s)
        braking = _supplements(after, given.braking_s)
    else:
        brakes = before and before.on_line and before.given.braking_s and not before.left
        stop_costs_time = bool(brakes or (after and after.on_line and after.given.starting_s))
    same_line = before and section.part_of is not None and section.part_of == before.section.part_of
    return _Needs(
        section=section.id,
        category=train.category,
        length_m=train.length_m,
        tracks=None if tracks is None else tuple(tracks),
        extra_s=tuple(given.extra_s.items()),
        keeps_track=bool(same_line) and not entered,
        entered_by=train.id if entered else None,
        left=step.left,
        is_first=before is None,
        entry_gap_s=train.entry_gap_s,
        planned_stop=step.planned_stop,
        stops=step.stops,
        stop_costs_time=stop_costs_time,
        starting=starting,
        braking=braking,
    )


def _supplements(neighbour: Step | None, extra: int) -> _Supplements:
    if neighbour is None or not extra:
        return _NONE
    if neighbour.stops is not None:
        return ((None, extra if neighbour.stops else 0),)
    return (False, 0), (True, extra)


def _tracks(section: Section, needs: _Needs) -> Sequence[Track | None]:
    if not section.tracks:
        return [None]
    allowed = [t for t in section.tracks if needs.tracks is None or t.id in needs.tracks]
    if needs.entered_by is not None:
        return allowed
    return [
        track
        for track in allowed
        if (track.through or _is_long_enough(track, needs))
        and (track.passing is None or needs.category in track.passing)
    ]


def _is_long_enough(track: Track, needs: _Needs) -> bool:
    return track.length_m is None or track.length_m >= (needs.length_m or 0)


def _may_stop(track: Track | None, needs: _Needs) -> bool:
    if track is None or needs.entered_by is not None:
        return True
    admitted = track.stopping is None or needs.category in track.stopping
    return admitted and (needs.planned_stop or _is_long_enough(track, needs))
