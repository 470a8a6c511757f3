"""What the solvers take for granted of shipments, lots, locomotives and depots.

A break of these would otherwise show only in the middle of a disruption, as a refused problem.
"""

from collections.abc import Collection
from datetime import date
from itertools import combinations, pairwise

from turnout.railway.calendars import DAY, PATTERN_DAY, Calendar
from turnout.railway.config import RailwayConfig
from turnout.railway.link_checks import Ways
from turnout.railway.records import Record, by_value
from turnout.railway.references import Records


def check_consistency(tables: Records, ways: Ways, config: RailwayConfig) -> None:
    if tables.keys() >= {"trains", "timetable", "yards"}:
        carriers = [train for train in tables["trains"] if train.has("capacity_cars")]
        check_carriers(carriers, ways, {yard.get("id") for yard in tables["yards"]})
        served = [ways.get(train.get("id"), []) for train in carriers]
        if all(served):  # Or that error is reported, and would only be echoed here.
            check_trips(tables.get("shipments", []), {(way[0], way[-1]) for way in served})
    check_quantities(tables, config)


def check_quantities(tables: Records, config: RailwayConfig) -> None:
    least = config.redirection.min_wagons
    for lot in tables.get("lots", ()):
        if lot.values.get("wagons", least) < least:
            lot.error("wagons", f"a lot has at least {least} wagons (redirection.min_wagons)")
    for run, duties in by_value(tables.get("rosters", []), "train").items():
        for duty in [duty for duty in duties if not duty.recurs][2:] if run else ():
            duty.error("train", f"{run} has two locomotives already, which is the most")
    _check_alike(tables.get("locomotives", []), "class", "inspection_interval_h")
    _check_alike(tables.get("depots", []), "place", "inspection_s")
    for shifts in by_value(tables.get("depots", []), "place").values():
        _check_shifts([shift for shift in shifts if not shift.faulty])


def check_carriers(trains: list[Record], ways: Ways, yards: Collection[str]) -> None:
    for train in trains:
        if train.has("capacity_cars") and (way := ways.get(train.get("id"))):
            start, end = way[0], way[-1]
            if start == end or start not in yards or end not in yards:
                train.error(
                    "capacity_cars",
                    "a train that carries shipments must run between two yards of yards.csv, and "
                    f"this one runs from {start} to {end}",
                )


def check_trips(shipments: list[Record], served: Collection[tuple[str, str]]) -> None:
    for shipment in shipments:
        plan = None if "trip_plan" in shipment.faulty else shipment.get("trip_plan")
        for start, end in pairwise(plan or ()):
            if (start, end) not in served:
                cause = f"no train with capacity_cars in trains.csv runs from {start} to {end}"
                shipment.error("trip_plan", cause)


def _check_alike(rows: list[Record], group: str, column: str) -> None:
    for name, (first, *others) in by_value([r for r in rows if column in r.values], group).items():
        for row in others:
            if row.get(column) != first.get(column):
                row.error(column, f"{first.where} gives {first.get(column):g} for {name}")


def _check_shifts(shifts: list[Record]) -> None:
    for shift in shifts:
        if shift.get("start") == shift.get("end"):
            shift.error("end", "a shift must end after it starts")
    dated = [shift for shift in shifts if not shift.recurs]
    for before, shift in pairwise(sorted(dated, key=lambda shift: shift.get("start"))):
        if shift.get("start") < before.get("end"):
            shift.error("start", f"this shift overlaps that of {before.where}")
    for one, other in combinations([shift for shift in shifts if shift.recurs], 2):
        if _overlap(one, other):
            other.error("start", f"this shift overlaps that of {one.where}")


def _overlap(one: Record, other: Record) -> bool:
    """Whether two recurring shifts do, in the first year that both calendars hold."""
    calendar, others = (Calendar.model_validate(shift.values) for shift in (one, other))
    first = max(calendar.first_day or date.max, others.first_day or date.max, PATTERN_DAY.date())
    for later in (-DAY, 0 * DAY, DAY) if first != date.max else ():
        if one.get("start") < other.get("end") + later and other.get("start") + later < one.get(
            "end"
        ):
            days = (first + n * DAY for n in range(-1, 366))
            if any(calendar.includes(day) and others.includes(day + later) for day in days):
                return True
    return False
