"""What ties a train to others, or to a time: connections, deadlines and pins.

That one event follows another is a resource of their own, on which they take the first and the
second turn. A train that does not take its turn, as when it is cancelled, binds the other to
nothing.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from turnout.contracts.pins import MeetPin, NoMeetPin, OrderPin, TrackPin
from turnout.contracts.timetable import Connection, Deadline, TimetableProblem
from turnout_timetable.engine.basics import FIRST, FOR_GOOD, SECOND
from turnout_timetable.engine.graph import Term, Use
from turnout_timetable.translate.resources import Resources
from turnout_timetable.translate.steps import Clock, Run

PROLOGUE = -1
"""In place of a step's index: a moment at time 0, for what is so whenever the train runs."""


class Awaited(NamedTuple):
    """A connection is kept by a use, or broken at a cost. None rules either out."""

    use: Use | None
    cost: float | None


@dataclass
class Demands:
    """On one event of a run: the entry to a step, the leaving of the last, or the prologue."""

    uses: list[Use] = field(default_factory=list)
    awaited: list[Awaited] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)
    tracks: list[str] = field(default_factory=list)
    """Those that it is pinned to."""


_ByStep = defaultdict[int, Demands]


class Ties:
    def __init__(
        self, problem: TimetableProblem, clock: Clock, resources: Resources, runs: Mapping[str, Run]
    ) -> None:
        self._clock, self._resources, self._runs = clock, resources, runs
        self._rules: dict[str, list[Callable[[Run, _ByStep], None]]] = defaultdict(list)
        self._feeds: dict[str, list[tuple[Connection, int]]] = defaultdict(list)
        for link in sorted(problem.connections, key=self._published_arrival):
            self._connect(link)
        for deadline in problem.deadlines:
            self._rules[deadline.train].append(partial(self._deadline, deadline))
        for pin in problem.pins:
            if isinstance(pin, TrackPin):
                self._rules[pin.train].append(partial(_track, pin))
            elif isinstance(pin, MeetPin | NoMeetPin | OrderPin):
                self._pin_pair(pin)

    def demands(self, run: Run) -> dict[int, Demands]:
        found: _ByStep = defaultdict(Demands)
        for rule in self._rules.get(run.train.id, ()):
            rule(run, found)
        return dict(found)

    def cancellations(self, train: str) -> list[tuple[list[Use], float]]:
        """The ways to settle a cancelled train's connections, as uses and a cost.

        It can bar them all, so that each waiting train must pay or be cancelled too. It can also
        pay for them itself, which lets the search cancel it without touching the others.
        """
        feeds = self._feeds.get(train, [])
        bars = [Use(resource, FOR_GOOD, True, FIRST) for _, resource in feeds]
        binding = [bar for bar, (link, _) in zip(bars, feeds, strict=True) if link.cost is None]
        paying = binding, sum(link.cost or 0 for link, _ in feeds)
        return [(bars, 0.0)] if binding == bars else [(bars, 0.0), paying]

    def _published_arrival(self, link: Connection) -> int:
        run = self._runs[link.from_train]
        return max((run.steps[index].enter for index in run.visits(link.section)), default=0)

    def _connect(self, link: Connection) -> None:
        waiting = self._runs[link.to_train]
        first = next(iter(waiting.visits(link.section)), None)
        has_left = first is not None and waiting.steps[first].left
        if has_left and first != len(waiting.steps) - 1:
            return
        resource = self._resources.add("connection", link.section)
        waived = has_left and link.cost is None
        self._feeds[link.from_train].append((link, resource))
        self._rules[link.from_train].append(partial(_feed, link, resource, waived))
        self._rules[link.to_train].append(partial(_await, link, resource))

    def _deadline(self, deadline: Deadline, run: Run, found: _ByStep) -> None:
        by, visits = self._clock.seconds(deadline.by), run.visits(deadline.section)
        if visits and run.steps[visits[-1]].entered is None:
            found[visits[-1]].terms.append(Term(by + 1, 0.0, deadline.cost))
        elif not visits or run.steps[visits[-1]].earliest > by:
            found[PROLOGUE].terms.append(Term(0, 0.0, deadline.cost))

    def _pin_pair(self, pin: MeetPin | NoMeetPin | OrderPin) -> None:
        if len(self._runs.keys() & set(pin.trains)) < 2:
            return
        one, other = pin.trains
        resource = self._resources.add("pin", pin.section)
        if isinstance(pin, OrderPin):
            self._rules[one].append(partial(_order, pin, Use(resource, 0, True, FIRST)))
            self._rules[other].append(partial(_order, pin, Use(resource, 0, True, SECOND)))
        elif isinstance(pin, MeetPin):
            second = self._resources.add("pin", pin.section)
            self._rules[one].append(partial(_meet, pin, resource, second))
            self._rules[other].append(partial(_meet, pin, second, resource))
        elif not all(_is_in(self._runs[train], pin.section) for train in pin.trains):
            for train in pin.trains:
                self._rules[train].append(partial(_keep_apart, pin, Use(resource, 1)))


def _is_in(run: Run, section: str) -> bool:
    index = run.visit_ahead(section)
    return index is not None and run.steps[index].entered is not None


def _feed(link: Connection, resource: int, waived_if_past: bool, run: Run, found: _ByStep) -> None:
    visits = run.visits(link.section)
    if not visits:
        found[PROLOGUE].uses.append(Use(resource, FOR_GOOD, True, FIRST))
    elif (entered := run.steps[visits[-1]].entered) is None:
        found[visits[-1]].uses.append(Use(resource, link.gap_s, True, FIRST))
    elif not waived_if_past:
        found[PROLOGUE].uses.append(Use(resource, entered + link.gap_s, True, FIRST))


def _await(link: Connection, resource: int, run: Run, found: _ByStep) -> None:
    if visits := run.visits(link.section):
        found[visits[0] + 1].awaited.append(Awaited(Use(resource, 0, True, SECOND), link.cost))
    else:
        found[PROLOGUE].awaited.append(Awaited(None, link.cost))


def _track(pin: TrackPin, run: Run, found: _ByStep) -> None:
    for index in run.visits(pin.section):
        step = run.steps[index]
        if step.entered is None and any(track.id == pin.track for track in step.section.tracks):
            found[index].tracks.append(pin.track)


def _order(pin: OrderPin, use: Use, run: Run, found: _ByStep) -> None:
    for index in run.visits(pin.section)[:1]:
        if run.steps[index].entered is None:
            found[index].uses.append(use)


def _meet(pin: MeetPin, entering: int, leaving: int, run: Run, found: _ByStep) -> None:
    if (index := run.visit_ahead(pin.section)) is not None:
        found[index].uses.append(Use(entering, 0, True, FIRST))
        found[index + 1].uses.append(Use(leaving, 0, True, SECOND))


def _keep_apart(pin: NoMeetPin, use: Use, run: Run, found: _ByStep) -> None:
    if (index := run.visit_ahead(pin.section)) is not None:
        found[index].uses.append(use)
