"""A railway of recurring trains from CIF schedules.

A train may have several schedules for one day, of which a cancellation beats an overlay, and that
the permanent one. Each becomes a train of its own, with the days on which it wins.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, timezone

from turnout.errors import InputError
from turnout.railway.rows import TrainRow
from turnout.wording import count
from turnout_feeds.gb.cif import Extract, Schedule
from turnout_feeds.gb.trust import LONDON, category
from turnout_feeds.importing import Assumptions, Call, Imported, Journey, Place, infer_railway
from turnout_feeds.movements.matching import VARIANT

_DAY_S = 86_400
_LONGEST_STEP_S = 20 * 3600
_TIME = re.compile(r"([01][0-9]|2[0-3])([0-5][0-9])([H ])")
_BUS_OR_SHIP, _FREIGHT = "B5S4", "F2T3"
_FOR_PASSENGERS = {"T", "U", "D", "R", "TB", "TF"}
_WORK = {"-D", "-T", "-U", "AE", "C", "E", "L", "OP", "RM", "RR"}
"""Attaching and detaching, a change of crew or locomotive, an examination, reversing."""
# Where each kind of record has its arrival, departure, pass, platform and activities.
_COLUMNS = {
    "LO": (None, 10, None, 19, 29),
    "LI": (10, 15, 20, 33, 42),
    "LT": (10, None, None, 19, 25),
}


def import_cif(
    extract: Extract,
    assumptions: Assumptions,
    name: str,
    as_required: bool = True,
    skip_bad_rows: bool = False,
) -> Imported:
    journeys = list(_journeys(extract, as_required))
    findings = extract.findings
    if not skip_bad_rows or not journeys:
        findings.raise_errors()
    if not journeys:
        raise InputError(f"{name}: no train is left; check --through, --date and --days")
    codes = {call.place for journey in journeys for call in journey.calls}
    if unknown := sorted(set(extract.through) - codes):
        findings.notes.append(f"No train passes {', '.join(unknown)}.")
    names = {code: tiploc.name.title() or None for code, tiploc in extract.tiplocs.items()}
    places = {code: Place(code, names.get(code)) for code in codes}
    railway, assumed = infer_railway(journeys, places, assumptions, name, LONDON.key)
    notes = [
        f"{count(len(extract.schedules), 'schedule')} became "
        f"{count(len(journeys), 'recurring train')} at {count(len(places), 'place')}.",
        *findings.notes,
        *(f"{what}: {number:,}." for what, number in extract.counts.items() if number),
        *assumed,
        *(f"Left out: {error}" for error in findings.errors),
    ]
    return Imported(railway, [], notes)


def _journeys(extract: Extract, as_required: bool) -> Iterator[Journey]:
    counts = extract.counts
    by_uid: dict[str, list[Schedule]] = defaultdict(list)
    for schedule in extract.schedules.values():
        by_uid[schedule.uid].append(schedule)
        counts["Cancellations of a schedule on some days"] += schedule.layer == "C"
    for uid, schedules in by_uid.items():
        variants = 0
        for schedule, own, won in _with_their_days(schedules):
            if not won:
                counts["Schedules that others replace on all their days"] += 1
            elif schedule.status in _BUS_OR_SHIP or schedule.category in ("BR", "BS"):
                counts["Buses and ships, left out"] += 1
            elif schedule.is_as_required and not as_required:
                counts["Paths that are used only as required, left out"] += 1
            elif calls := _calls(schedule, min(won), extract):
                counts["Paths that are used only as required, and here taken to run"] += (
                    schedule.is_as_required
                )
                variants += 1
                train = TrainRow(
                    id=uid if variants == 1 else f"{uid}{VARIANT}{variants}",
                    number=schedule.headcode or uid,
                    category=_category(schedule),
                    days=schedule.days,
                    first_date=(first := min(won)),
                    last_date=(last := max(won)),
                    except_dates=sorted(day for day in own - won if first < day < last) or None,
                )
                yield Journey(train, calls)


def _with_their_days(schedules: list[Schedule]) -> list[tuple[Schedule, set[date], set[date]]]:
    """Those that have locations, the permanent first, with their days and those that they win."""
    if not any(schedule.locations for schedule in schedules):
        return []
    taken: set[date] = set()
    found = []
    for schedule in sorted(schedules, key=lambda s: (s.layer, -s.first_day.toordinal())):
        span = range(schedule.first_day.toordinal(), schedule.last_day.toordinal() + 1)
        own = {date.fromordinal(day) for day in span if schedule.days[(day - 1) % 7] == "1"}
        if schedule.locations and schedule.layer != "C":
            found.append((schedule, own, own - taken))
        taken |= own
    return found[::-1]


def _category(schedule: Schedule) -> str:
    if schedule.category in ("EE", "EL", "ES", "ZZ"):
        return "service"
    if schedule.status in _FREIGHT:
        return "freight"
    return category(schedule.headcode) if schedule.headcode else "passenger"


def _calls(schedule: Schedule, day: date, extract: Extract) -> list[Call]:
    """The calls on one day. None if a record is faulty, which is then among the findings."""
    # A train keeps the clock on which it starts, even on the night that the clocks change.
    noon = datetime.combine(day, time(12), LONDON)
    midnight = datetime.combine(day, time(), timezone(noon.utcoffset() or timedelta()))
    calls: list[Call] = []
    latest_s, headcode = -1, schedule.headcode or None
    is_passenger = _category(schedule) == "passenger"
    for number, record in schedule.locations:
        if record.startswith("CR"):
            headcode = record[12:16].strip() or headcode
            continue
        *starts, platform, activities = _COLUMNS[record[:2]]
        place = record[2:9].strip()
        try:
            seconds = _seconds(record, starts, latest_s)
            if not re.fullmatch(r"\w+", place, re.ASCII):
                raise ValueError(f"{place!r} is not a TIPLOC")
        except ValueError as error:
            extract.findings.error(schedule.origin, number, "", str(error), "line")
            return []
        latest_s = seconds[-1]
        arrival, departure = (midnight + timedelta(seconds=seconds[at]) for at in (0, -1))
        does = {record[at : at + 2].strip() for at in range(activities, activities + 12, 2)}
        stop = is_passenger and bool(does & _FOR_PASSENGERS)
        works = bool(does & _WORK) and arrival < departure and not stop
        if calls and calls[-1].place == place:  # A shunt from one platform to another.
            calls[-1].departure, calls[-1].stop = departure, calls[-1].stop or stop
            continue
        track = re.sub(r"\W", "", record[platform : platform + 3], flags=re.ASCII) or None
        calls.append(
            Call(place, arrival, departure, stop, headcode, track=track, operational=works)
        )
    return calls


def _seconds(record: str, starts: list[int | None], latest_s: int) -> list[int]:
    """A record's times after the run's first midnight. `H` adds half a minute."""
    times = []
    for text in (record[at : at + 5] for at in starts if at and record[at : at + 5].strip()):
        if not (match := _TIME.fullmatch(text)):
            raise ValueError(f"{text!r} is not a time as HHMM or HHMMH")
        clock_s = int(match[1]) * 3600 + int(match[2]) * 60 + 30 * (match[3] == "H")
        step_s = (clock_s - latest_s) % _DAY_S
        if latest_s >= 0 and step_s > _LONGEST_STEP_S:
            raise ValueError(f"{text.strip()} is earlier than the time before it")
        times.append(latest_s := latest_s + step_s)
    if not times:
        raise ValueError("the location has no time")
    return times
