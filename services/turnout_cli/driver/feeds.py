"""Feeds in steps: a few events, then a tick of the clock. Answers come between steps."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import Protocol

from turnout.contracts.events import Answer, SolveRequest
from turnout.contracts.feeds import ClockTick, FeedEvent, TrainPosition
from turnout.railway import UnreadableLine

Line = FeedEvent | ClockTick | UnreadableLine
Step = Sequence[Line]

_LONGEST_STEP = timedelta(seconds=5)
_MOST_IN_A_STEP = 5000
_FIRST_QUIET_TICK = timedelta(minutes=5)
_WITNESSES = 5
_TOLERANCE = timedelta(minutes=1)
_LEAP = timedelta(hours=24)
"""A time that is this far from both its neighbours, and not between them, is absurd."""
_SLICE = timedelta(seconds=20)
_BURST = timedelta(seconds=2)
"""How long a new cause waits for its request."""


class Feed(Protocol):
    def steps(self, settle: timedelta) -> Iterator[Step]:
        """`settle` is how far a tick must lie past an event to bring out its request."""

    def obey(self, request: SolveRequest, answer: Answer) -> None:
        """A plan has come into force."""


def sent_at(event: FeedEvent | ClockTick) -> datetime:
    return event.time if isinstance(event, ClockTick) else event.reported_at or event.time


class RecordedFeed:
    """Events in the order of their file, with the ticks that a live clock would have made.

    The detector trusts a tick, so none may rest on an event whose time the next few contradict.
    """

    def __init__(self, lines: Iterable[Line]) -> None:
        self._lines = lines

    def obey(self, request: SolveRequest, answer: Answer) -> None:
        """What is recorded has happened, whatever the plan."""

    def steps(self, settle: timedelta) -> Iterator[Step]:
        step: list[Line] = []
        clock: datetime | None = None
        began: datetime | None = None
        for line, time in _believed(self._lines):
            if time and clock and began and time > clock:
                if time - began >= _LONGEST_STEP or len(step) >= _MOST_IN_A_STEP:
                    # Each request has its answer before the next event can overtake it.
                    settled = min(clock + settle, time)
                    yield [*step, ClockTick(time=settled)]
                    yield from _quiet_ticks(settled, time)
                    step, began = [], time
                clock = time
            elif time and not clock:
                step.append(ClockTick(time=time))
                clock = began = time
            step.append(line)
        if step:
            yield [*step, ClockTick(time=clock + settle)] if clock else step


def _believed(lines: Iterable[Line]) -> Iterator[tuple[Line, datetime | None]]:
    """Each line with the time to which it moves the clock, if it does."""
    clock: datetime | None = None
    for line, following in _looking_ahead(lines):
        time = _stamp(line)
        if time is None or (clock and time <= clock):
            yield line, None
            continue
        # A straggler from before the clock says nothing of where the clock should be.
        witnesses = [other for other in following if not clock or other > clock - _TOLERANCE]
        earlier = [other for other in witnesses if other < time - _TOLERANCE]
        # One later report may be out of order, which matters only if this one's time does.
        needed = 2 if isinstance(line, TrainPosition) and len(earlier) == 1 else 1
        is_fast = len(earlier) >= needed and earlier[0] is witnesses[0]
        around = [other for other in (clock, *following[:1]) if other]
        if around and not min(around) - _LEAP < time < max(around) + _LEAP:
            yield line, None
        elif is_fast and (clock or time - earlier[0] < _LEAP or len(earlier) > 1):
            clock = max(min(earlier), clock) if clock else earlier[0]
            yield line, clock
        else:
            clock = time
            yield line, time


def _stamp(line: Line) -> datetime | None:
    return None if isinstance(line, UnreadableLine) else sent_at(line)


def _looking_ahead(lines: Iterable[Line]) -> Iterator[tuple[Line, list[datetime]]]:
    """Each line with the times of the next few."""
    held: deque[Line] = deque()
    times: deque[datetime] = deque()
    for line in chain(lines, [None]):
        if line is not None:
            held.append(line)
            times.extend(filter(None, [_stamp(line)]))
        while held and (line is None or len(times) > _WITNESSES):
            if _stamp(held[0]):
                times.popleft()
            yield held.popleft(), list(times)


def _quiet_ticks(start: datetime, end: datetime) -> Iterator[Step]:
    """Ever further apart, so that silence is noticed and a gap of months costs few steps."""
    time = start + _FIRST_QUIET_TICK
    while time < end:
        yield [ClockTick(time=time)]
        time += max(_FIRST_QUIET_TICK, (time - start) / 8)
    if start < end:
        yield [ClockTick(time=end)]


class Simulator(Protocol):
    @property
    def now(self) -> datetime: ...
    @property
    def finished(self) -> bool: ...
    def advance(self, until: datetime) -> Sequence[FeedEvent]: ...
    def obey(self, request: SolveRequest, answer: Answer) -> None: ...


class SimulatedFeed:
    """A simulated railway, whose trains follow a plan from the step after it comes into force."""

    def __init__(self, simulation: Simulator, step_s: float = 60) -> None:
        self._simulation = simulation
        self._step = timedelta(seconds=step_s)

    def obey(self, request: SolveRequest, answer: Answer) -> None:
        self._simulation.obey(request, answer)

    def steps(self, settle: timedelta) -> Iterator[Step]:
        until = self._simulation.now
        while not self._simulation.finished:
            events: Sequence[FeedEvent] = ()
            end = until + self._step
            # A step ends soon after its first event, so that a plan is not old when it is obeyed.
            while not events and until < end:
                until = min(until + _SLICE, end)
                events = self._simulation.advance(until)
            yield [*events, ClockTick(time=until + _BURST)]
