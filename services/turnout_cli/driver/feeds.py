"""Feeds in steps: a few events, then a tick of the clock. Answers come between steps."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import chain
from typing import Protocol

from turnout.contracts.events import Answer, SolveRequest
from turnout.contracts.feeds import ClockTick, FeedEvent
from turnout.railway import UnreadableLine

Line = FeedEvent | ClockTick | UnreadableLine
Step = Sequence[Line]

_LONGEST_STEP = timedelta(minutes=1)
_MOST_IN_A_STEP = 5000
_FIRST_QUIET_TICK = timedelta(minutes=5)
_WITNESSES = 5
_LEAP = timedelta(hours=24)


class Feed(Protocol):
    def steps(self, settle: timedelta) -> Iterator[Step]:
        """`settle` is how far a tick must lie past an event to bring out its request."""

    def obey(self, request: SolveRequest, answer: Answer) -> None:
        """A plan has come into force."""


def sent_at(event: FeedEvent | ClockTick) -> datetime:
    return event.time if isinstance(event, ClockTick) else event.reported_at or event.time


class RecordedFeed:
    """Events in the order of their file, with the ticks that a live clock would have made.

    The detector trusts a tick, so none may rest on one event with an absurd time: a tick never
    lies later than any of the next few events.
    """

    def __init__(self, lines: Iterable[Line]) -> None:
        self._lines = lines

    def obey(self, request: SolveRequest, answer: Answer) -> None:
        """What is recorded has happened, whatever the plan."""

    def steps(self, settle: timedelta) -> Iterator[Step]:
        step: list[Line] = []
        clock: datetime | None = None
        began: datetime | None = None
        for line, time, following in _looking_ahead(_believed(self._lines)):
            step.append(line)
            if time is None:
                continue
            time = min(time, following or time)
            clock = max(time, clock or time)
            began = began or clock
            if following is None or following > clock + settle:
                yield [*step, ClockTick(time=clock + settle)]
                yield from _quiet_ticks(clock + settle, following or clock)
            elif clock - began >= _LONGEST_STEP or len(step) >= _MOST_IN_A_STEP:
                # Else the next event would bring out a request, and overtake it at once.
                yield [*step, ClockTick(time=following)]
            else:
                continue
            step, began = [], None
        if step:
            yield [*step, ClockTick(time=clock + settle)] if clock else step


def _believed(lines: Iterable[Line]) -> Iterator[tuple[Line, datetime | None]]:
    """Each line with its time, unless that is a day from both neighbours and not between them."""
    last: datetime | None = None
    waiting: FeedEvent | ClockTick | None = None
    for line in chain(lines, [None]):
        if isinstance(line, UnreadableLine):
            yield line, None
            continue
        if waiting:
            time = sent_at(waiting)
            around = [other for other in (last, line and sent_at(line)) if other]
            if not around or min(around) - _LEAP < time < max(around) + _LEAP:
                last = time
            yield waiting, time if last is time else None
        waiting = line


def _looking_ahead(
    lines: Iterable[tuple[Line, datetime | None]],
) -> Iterator[tuple[Line, datetime | None, datetime | None]]:
    """Adds to each line the earliest time among the next few."""
    held: deque[tuple[Line, datetime | None]] = deque()

    def release() -> tuple[Line, datetime | None, datetime | None]:
        return *held.popleft(), min((time for _, time in held if time), default=None)

    witnesses = 0
    for line, time in lines:
        held.append((line, time))
        witnesses += time is not None
        while held and (witnesses > _WITNESSES or held[0][1] is None):
            witnesses -= held[0][1] is not None
            yield release()
    while held:
        yield release()


def _quiet_ticks(start: datetime, end: datetime) -> Iterator[Step]:
    """Ever further apart, so that silence is noticed and a gap of months costs few steps."""
    time = start + _FIRST_QUIET_TICK
    while time < end:
        yield [ClockTick(time=time)]
        time += max(_FIRST_QUIET_TICK, (time - start) / 8)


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
            until += self._step
            # Past `until`, so that a step's last event has its answer before the next step.
            yield [*self._simulation.advance(until), ClockTick(time=until + settle)]
