"""Feeds in steps: a few events, then a tick of the clock. Answers come between steps."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Protocol

from turnout.contracts.events import Answer, SolveRequest
from turnout.contracts.feeds import ClockTick, FeedEvent
from turnout.railway import UnreadableLine

Step = Sequence[FeedEvent | ClockTick | UnreadableLine]

_LONGEST_STEP = timedelta(minutes=1)
_MOST_IN_A_STEP = 5000
_FIRST_QUIET_TICK = timedelta(minutes=5)
_WITNESSES = 5
_LONGEST_LAST_GAP = timedelta(hours=24)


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

    def __init__(self, events: Iterable[FeedEvent | ClockTick | UnreadableLine]) -> None:
        self._events = events

    def obey(self, request: SolveRequest, answer: Answer) -> None:
        """What is recorded has happened, whatever the plan."""

    def steps(self, settle: timedelta) -> Iterator[Step]:
        step: list[FeedEvent | ClockTick | UnreadableLine] = []
        clock = began = None
        for event, coming in self._with_coming_times():
            step.append(event)
            if isinstance(event, UnreadableLine):
                continue
            time = min([sent_at(event), *coming])
            if clock is None or len(coming) > 1 or time - clock < _LONGEST_LAST_GAP:
                clock = max(clock or time, time)
            began = began or clock
            following = min(coming, default=None)
            if following is None or following > clock + settle:
                yield [*step, ClockTick(time=clock + settle)]
                if following and (len(coming) > 1 or following - clock < _LONGEST_LAST_GAP):
                    yield from _quiet_ticks(clock + settle, following)
            elif clock - began >= _LONGEST_STEP or len(step) >= _MOST_IN_A_STEP:
                yield [*step, ClockTick(time=following)]
            else:
                continue
            step, began = [], None
        if step:
            yield step

    def _with_coming_times(
        self,
    ) -> Iterator[tuple[FeedEvent | ClockTick | UnreadableLine, deque[datetime]]]:
        held: deque[FeedEvent | ClockTick] = deque()
        times: deque[datetime] = deque()
        for event in self._events:
            if isinstance(event, UnreadableLine):
                yield event, times
                continue
            held.append(event)
            times.append(sent_at(event))
            if len(held) > _WITNESSES:
                times.popleft()
                yield held.popleft(), times
        while held:
            times.popleft()
            yield held.popleft(), times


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
