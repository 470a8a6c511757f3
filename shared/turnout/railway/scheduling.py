"""From a `schedule` event to a run, and back."""

from datetime import UTC, date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import Schedule
from turnout.railway.calendars import (
    DAY,
    PATTERN_DAY,
    is_time_of_day,
    read_time_of_day,
    write_time_of_day,
)
from turnout.railway.model import Run
from turnout.railway.rows import CallRow, TrainRow


def run_of(schedule: Schedule, zone: ZoneInfo) -> Run:
    """Raises `ValueError` if its calendar is unreadable, or its times are of the wrong kind."""
    train = TrainRow.model_validate(_given(schedule) | {"id": schedule.train, "crew_until": None})
    clock = _Clock(train.recurs, zone)
    calls = []
    for call in schedule.calls:
        arrival = clock.read(call.arrival or call.departure)
        departure = clock.read(call.departure or call.arrival)
        times = {"train": train.id, "arrival": arrival, "departure": departure}
        calls.append(CallRow.model_validate(_given(call) | times))
    if schedule.crew_until:
        train = train.replace(crew_until=_Clock(train.recurs, zone).read(schedule.crew_until))
    return Run(train, calls)


def schedule_of(run: Run, sent: datetime) -> Schedule:
    def fields(row: TrainRow | CallRow) -> dict[str, Any]:
        return {
            name: write_time_of_day(v) if isinstance(v, datetime) and is_time_of_day(v) else v
            for name, v in row.model_dump(exclude_defaults=True).items()
        }

    calls = [fields(call) for call in run.calls]
    return Schedule(**fields(run.train), time=sent, train=run.train.id, calls=calls)


def resumed(old: Run, new: Run, reached: int) -> Run | None:
    """A replacement from where a train has got to, which is the call of `old` with this index.

    The calls behind the train stay, whether `new` repeats them or begins on the way. It is None if
    `new` does not come to the train's place.
    """
    here = old.calls[reached]
    visits = [index for index, call in enumerate(new.calls) if call.place == here.place]
    if not visits:
        return None
    index = min(visits, key=lambda index: abs(new.calls[index].arrival - here.arrival))
    arrival = min(here.arrival, new.calls[index].departure)
    ahead = [new.calls[index].replace(arrival=arrival), *new.calls[index + 1 :]]
    return Run(new.train, [*old.calls[:reached], *ahead])


def _given(event: Any) -> dict[str, Any]:
    return {name: getattr(event, name) for name in event.model_fields_set}


class _Clock:
    """Reads one train's times in running order."""

    def __init__(self, recurs: bool, zone: ZoneInfo) -> None:
        self._recurs, self._zone = recurs, zone
        self._first_day: date | None = None
        self._before = PATTERN_DAY

    def read(self, given: datetime | str | None) -> datetime:
        assert given is not None
        if isinstance(given, str):
            if not self._recurs:
                raise ValueError(f"{given!r} has no date, and the train has no calendar")
            moment = read_time_of_day(given)
            while moment < self._before - DAY / 2:
                moment += DAY
            self._before = moment
            return moment
        if not self._recurs:
            return given
        local = given.astimezone(self._zone).replace(tzinfo=UTC)
        self._first_day = self._first_day or local.date()
        return PATTERN_DAY + (local - datetime.combine(self._first_day, time(), UTC))
