"""Finding a feed's trains and places in a railway's own timetable."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from zoneinfo import ZoneInfo

from turnout.railway import Railway
from turnout.railway.calendars import dated_id, on_day, split_id
from turnout.railway.model import Run
from turnout_feeds.memory import Memory
from turnout_feeds.movements.movement import LoggedRun, Movement
from turnout_feeds.movements.places import PlaceCodes

VARIANT = "."
"""A train whose timetable differs from day to day has the ids `H00020`, `H00020.2` and so on."""

_SAME_RUN_S = 12 * 3600
_SAME_PATH_S = 30 * 60
"""A number that is not the feed's own id may be that of several trains at once."""


@dataclass(frozen=True)
class DatedRun:
    id: str
    calls: Sequence[tuple[str, float, float]]
    """Each place, with the instants of its arrival and departure."""

    def nearest(self, movement: Movement, places: Sequence[str]) -> tuple[float, int] | None:
        """How far off the movement is from the best call at one of the places, and its index."""
        time, side = (movement.planned or movement.time).timestamp(), movement.event != "arrived"
        gaps = [
            (abs((departure if side else arrival) - time), at)
            for at, (place, arrival, departure) in enumerate(self.calls)
            if place in places
        ]
        return min(gaps, default=None)


class Matcher:
    def __init__(self, railway: Railway, codes: PlaceCodes, memory: Memory) -> None:
        self._codes, self._memory = codes, memory
        places = [section.id for section in railway.sections if section.type != "line"]
        self._places = {p.casefold(): p for p in places} | {p: p for p in places}
        self._tracks = {(row.section, row.track) for row in railway.tracks}
        self._zone = ZoneInfo(railway.config.time_zone)
        self._runs = railway.runs | railway.recurring
        self._by_id: dict[str, list[Run]] = defaultdict(list)
        self._by_number: dict[str, list[Run]] = defaultdict(list)
        for name, run in self._runs.items():
            stem = split_id(name)[0]
            for known_as in {name, stem, stem.partition(VARIANT)[0]}:
                self._by_id[known_as].append(run)
            for number in {run.train.number, *(call.number for call in run.calls)}:
                self._by_number[number or stem].append(run)

    def adopt_places(self, movement: Movement) -> bool:
        """Spell its places and track as the railway does. False if it lies outside the railway."""
        here, there = map(self._places_of, movement.codes)
        if not here or (movement.event == "between" and not there):
            return False
        movement.place, movement.next_place = here[0], there[0] if there else None
        return True

    def adopt_run(self, movement: Movement) -> str | None:
        """The id of its run, if the timetable has one. The movement gets that run's call."""
        here, there = map(self._places_of, movement.codes)
        key = f"run {movement.run} {movement.day}"
        if (run := self._find(movement, here)) and movement.day:
            self._memory.put(key, run.id)
        elif run is None:  # It may be off its route, where only its earlier reports tell who it is.
            run = self._run(self._memory.get(key) or "")
        if run and (fit := run.nearest(movement, here)):
            places = [place for place, *_ in run.calls]
            movement.place = places[at := fit[1]]
            if movement.planned and places.count(movement.place) > 1:
                movement.call = at + 1
            movement.next_place = next((p for p in places[at:] if p in there), movement.next_place)
        if (movement.place, movement.track) not in self._tracks:
            movement.track = None
        return run.id if run else None

    def same_run(self, run: LoggedRun) -> tuple[str | None, bool]:
        """The id of a run in the timetable, and whether its times are those of these rows."""
        first = run.visits[0][0]
        if (known := self._find(first, self._places_of(first.codes[0]))) is None:
            return None, False
        fits = [known.nearest(visit[-1], [visit[-1].place]) for visit in run.visits]
        return known.id, all(fit and not fit[0] for fit in fits)

    def _places_of(self, code: str | None) -> list[str]:
        names = self._codes.places(code) if code else []
        return [p for n in names if (p := self._places.get(n) or self._places.get(n.casefold()))]

    def _run(self, name: str) -> DatedRun | None:
        if (run := self._runs.get(name)) and not run.train.recurs:
            return self._dated(run, None)
        stem, day = split_id(name)
        return self._dated(self._runs[stem], day) if day and stem in self._runs else None

    def _find(self, movement: Movement, places: Sequence[str]) -> DatedRun | None:
        """By the timetable's id, by the feed's, or by number, and then by place and time."""
        by_number_s = _SAME_PATH_S if movement.planned else _SAME_RUN_S
        named = list(self._candidates(self._by_id.get(movement.timetable_id or "", ()), movement))
        for candidates, tolerance_s in (
            (named, _SAME_RUN_S),
            (self._candidates(self._by_id.get(movement.run, ()), movement), _SAME_RUN_S),
            (self._candidates(self._by_number.get(movement.run, ()), movement), _SAME_RUN_S),
            (
                self._candidates(self._by_number.get(movement.number or "", ()), movement),
                by_number_s,
            ),
        ):
            fits = [(fit, run) for run in candidates if (fit := run.nearest(movement, places))]
            if fits and (best := min(fits, key=lambda pair: pair[0]))[0][0] <= tolerance_s:
                return best[1]
            if candidates is named and len(named) == 1 and movement.day:
                return named[0]  # It is off its route.
        return None

    def _candidates(self, runs: Sequence[Run], movement: Movement) -> Iterator[DatedRun]:
        today = (movement.planned or movement.time).astimezone(self._zone).date()
        days = [movement.day] if movement.day else [today - timedelta(n) for n in range(3)]
        for run in runs:
            if run.train.recurs:
                yield from (self._dated(run, day) for day in days if run.train.includes(day))
            elif abs(run.calls[0].departure.date() - today).days <= 3:
                yield self._dated(run, None)

    def _dated(self, run: Run, day: date | None) -> DatedRun:
        if day is None:
            calls = [(c.place, c.arrival.timestamp(), c.departure.timestamp()) for c in run.calls]
            return DatedRun(run.train.id, calls)
        calls = [
            (c.place, on_day(c.arrival, day, self._zone), on_day(c.departure, day, self._zone))
            for c in run.calls
        ]
        return DatedRun(dated_id(run.train.id, day), calls)
