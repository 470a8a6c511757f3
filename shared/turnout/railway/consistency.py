"""What the solvers take for granted of shipments, lots, locomotives and depots.

A break of these would otherwise show only in the middle of a disruption, as a refused problem.
"""

from itertools import pairwise

from turnout.railway.config import RailwayConfig
from turnout.railway.records import Record, by_value
from turnout.railway.references import Records


def check_consistency(tables: Records, config: RailwayConfig) -> None:
    if tables.keys() >= {"trains", "timetable", "yards"}:
        _check_carriage(tables)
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
        _check_shifts([shift for shift in shifts if not shift.faulty and not shift.recurs])


def _check_carriage(tables: Records) -> None:
    """Trains that carry shipments run from yard to yard, and each leg of a trip has one."""
    runs = by_value(tables["timetable"], "train")
    yards = {yard.get("id") for yard in tables["yards"]}
    served, is_complete = set(), True
    for train in (train for train in tables["trains"] if train.has("capacity_cars")):
        calls = runs.get(train.get("id"))
        if not calls or "place" in calls[0].faulty + calls[-1].faulty:
            is_complete = False  # That error is reported, and would only be echoed here.
            continue
        start, end = calls[0].get("place"), calls[-1].get("place")
        served.add((start, end))
        if start == end or not yards >= {start, end}:
            train.error(
                "capacity_cars",
                "a train that carries shipments must run between two yards of yards.csv, and "
                f"this one runs from {start} to {end}",
            )
    for shipment in tables.get("shipments", ()) if is_complete else ():
        plan = None if "trip_plan" in shipment.faulty else shipment.get("trip_plan")
        for start, end in pairwise(plan or ()):
            if (start, end) not in served:
                cause = f"no train with capacity_cars in trains.csv runs from {start} to {end}"
                shipment.error("trip_plan", cause)


def _check_alike(rows: list[Record], group: str, column: str) -> None:
    for name, (first, *others) in by_value([r for r in rows if column in r.values], group).items():
        for row in others:
            if row.get(column) != first.get(column):
                row.error(column, f"row {first.number} gives {first.get(column):g} for {name}")


def _check_shifts(shifts: list[Record]) -> None:
    for shift in shifts:
        if shift.get("start") == shift.get("end"):
            shift.error("end", "a shift must end after it starts")
    for before, shift in pairwise(sorted(shifts, key=lambda shift: shift.get("start"))):
        if shift.get("start") < before.get("end"):
            shift.error("start", f"this shift overlaps that of row {before.number}")
