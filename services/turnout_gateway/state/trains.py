"""A train as the gateway keeps it: small, and with times in seconds since 1970."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple

from turnout.contracts.forecasts import ForecastCall, ForecastConflict, TrainForecast
from turnout.railway.model import Run

_PLAUSIBLE_S = -2 * 3600, 8 * 3600
"""How early and how late a report may be, and still be of this run of a train number."""
_STRAGGLING_S = 300
"""How much older than a forecast a report may be, and still be news."""


class Call(NamedTuple):
    place: str
    arrival: float
    departure: float
    published: tuple[float, float] | None
    track: str | None
    stop: bool
    state: Literal["ahead", "arrived", "departed", "cancelled"] = "ahead"


class Sighting(NamedTuple):
    """A train's position as a feed reported it."""

    time: float
    place: str
    event: str
    fraction: float | None = None


@dataclass(frozen=True, eq=False)
class Train:
    id: str
    number: str
    category: str
    calls: tuple[Call, ...]
    """Never empty."""
    state: Literal["due", "running", "arrived", "cancelled", "removed"] = "due"
    delay_s: float = 0
    forecast_at: float | None = None
    """None for a run that is known only from the timetable."""
    cause: str | None = None
    unscheduled: bool = False
    diverted: bool = False
    locomotives: tuple[str, ...] = ()
    shipments: tuple[str, ...] = ()
    conflict: ForecastConflict | None = None
    between: tuple[float, float] | None = None
    """When it was last reported on the line after the call that it has left, and how far along."""

    @classmethod
    def published(cls, run: Run) -> "Train":
        calls = []
        for row in run.calls:
            times = row.arrival.timestamp(), row.departure.timestamp()
            calls.append(Call(row.place, *times, times, row.track, row.stop))
        train = run.train
        return cls(train.id, train.number or train.id, train.category, tuple(calls))

    @classmethod
    def forecast(cls, news: TrainForecast) -> "Train":
        calls: list[Call] = []
        for call in news.calls:
            calls.append(_call(call, calls[-1].departure if calls else news.time.timestamp()))
        # A call that was passed without a report cannot lie later than the next.
        for index in reversed(range(len(calls) - 1)):
            before, latest = calls[index], calls[index + 1].arrival
            if before.state == "departed" and before.departure > latest:
                calls[index] = before._replace(
                    arrival=min(before.arrival, latest), departure=latest
                )
        return cls(
            news.train,
            news.number,
            news.category,
            tuple(calls),
            news.state,
            news.delay_s,
            news.time.timestamp(),
            news.cause,
            news.unscheduled,
            news.diverted,
            tuple(news.locomotives),
            tuple(news.shipments),
            news.conflict,
        )

    @cached_property
    def reached(self) -> int:
        """The index of the last call at which it has been, or -1."""
        been = (i for i, call in enumerate(self.calls) if call.state in ("arrived", "departed"))
        return max(been, default=-1)

    @cached_property
    def period(self) -> tuple[float, float]:
        """From its first time to its last, published ones included."""
        first, last = self.calls[0], self.calls[-1]
        times = first.arrival, last.departure, *(first.published or ()), *(last.published or ())
        return min(times), max(times)

    def seen(self, sightings: Iterable[Sighting]) -> "Train":
        """The train moved on by the reports that its forecast does not yet hold.

        The detector sends a new forecast if a report changes what is expected. Only a train
        without one has its delay carried forward here.
        """
        if self.state not in ("due", "running"):
            return self
        calls, reached, between = list(self.calls), self.reached, self.between
        since = (self.forecast_at or 0) - _STRAGGLING_S
        for sighting in sightings:
            index = _call_of(sighting, calls, reached) if sighting.time >= since else None
            if index is not None:
                _pass_through(calls, reached, index, sighting)
                on_line = sighting.event == "between" and index < len(calls) - 1
                between = (sighting.time, sighting.fraction or 0) if on_line else None
                reached = index
        if between == self.between and tuple(calls) == self.calls:
            return self
        call, delay_s = calls[reached], self.delay_s
        if self.forecast_at is None and call.published:
            left = call.state == "departed"
            delay_s = (
                call.departure - call.published[1] if left else call.arrival - call.published[0]
            )
        _expect(calls, reached, max(delay_s, 0) if self.forecast_at is None else 0)
        state: Literal["due", "running", "arrived"] = "running"
        if reached == len(calls) - 1:
            state = "arrived"
        elif reached == 0 and call.state == "arrived":
            state = "due"
        return replace(self, calls=tuple(calls), state=state, delay_s=delay_s, between=between)


def _call(call: ForecastCall, fallback: float) -> Call:
    published = _period(call.published_arrival, call.published_departure)
    times = _period(call.arrival, call.departure) or published or (fallback, fallback)
    track = call.track and sys.intern(call.track)
    return Call(sys.intern(call.place), *times, published, track, call.stop, call.state)


def _period(arrival: datetime | None, departure: datetime | None) -> tuple[float, float] | None:
    times = [time.timestamp() for time in (arrival, departure) if time]
    return (times[0], times[-1]) if times else None


def _call_of(sighting: Sighting, calls: list[Call], reached: int) -> int | None:
    """The first call at the reported place of which the report is news."""
    left = reached >= 0 and calls[reached].state == "departed"
    if reached >= 0 and sighting.time < (
        calls[reached].departure if left else calls[reached].arrival
    ):
        return None
    first = reached + 1 if left and sighting.event != "between" else max(reached, 0)
    for index in range(first, len(calls)):
        if calls[index].place == sighting.place:
            earliest, latest = calls[index].arrival, calls[index].departure
            plausible = earliest + _PLAUSIBLE_S[0] <= sighting.time <= latest + _PLAUSIBLE_S[1]
            return index if plausible else None
    return None


def _pass_through(calls: list[Call], reached: int, index: int, sighting: Sighting) -> None:
    """Calls that no report has named keep their expected times, as far as those can be true."""
    time, call = sighting.time, calls[index]
    for passed in range(max(reached, 0), index + 1):
        before = calls[passed]
        arrival, departure = min(before.arrival, time), min(before.departure, time)
        calls[passed] = before._replace(arrival=arrival, departure=departure, state="departed")
    if sighting.event == "arrived":
        calls[index] = call._replace(
            arrival=time, departure=max(call.departure, time), state="arrived"
        )
    elif sighting.event != "between":
        # Without a report of its arrival, it is taken to have stayed as long as expected.
        stayed_s = call.departure - call.arrival
        earliest = calls[index - 1].departure if index else 0
        arrival = call.arrival if call.state == "arrived" else max(time - stayed_s, earliest)
        calls[index] = call._replace(arrival=arrival, departure=time, state="departed")


def _expect(calls: list[Call], reached: int, later_s: float) -> None:
    """Moves the calls ahead, and keeps time running forwards."""
    for index in range(reached + 1, len(calls)):
        call = calls[index]
        arrival = max(call.arrival + later_s, calls[index - 1].departure)
        calls[index] = call._replace(
            arrival=arrival, departure=max(call.departure + later_s, arrival)
        )
