"""The rules that hold between rows and between tables."""

from collections.abc import Collection, Mapping

from turnout.files import Findings
from turnout.files.findings import suggestion
from turnout.railway.calendars import CALENDAR_COLUMNS, split_id
from turnout.railway.config import RailwayConfig
from turnout.railway.records import Record
from turnout.railway.schema import TABLES

Records = Mapping[str, list[Record]]
"""By table. One that could not be read is absent, and nothing is checked against it."""

_PLACE = "a station or yard in sections.csv"
_RUN = "a train in timetable.csv"
_YARD = "a yard in yards.csv"
_WAREHOUSE = "a warehouse in warehouses.csv"
_REFERENCES = {
    "sections": {"from": _PLACE, "to": _PLACE},
    "tracks": {"section": "a section in sections.csv"},
    "trains": {"id": _RUN, "coupled_to": _RUN},
    "timetable": {"place": _PLACE},
    "yards": {"id": "a yard in sections.csv"},
    "shipments": {"trip_plan": _YARD},
    "warehouses": {"place": _PLACE},
    "prices": {"booked": _WAREHOUSE, "destination": _WAREHOUSE},
    "lots": {"train": _RUN, "warehouse": _WAREHOUSE},
    "locomotives": {"place": _PLACE, "handover_place": _PLACE},
    "rosters": {"locomotive": "a locomotive in locomotives.csv", "train": _RUN},
    "deadheads": {"origin": _PLACE, "destination": _PLACE},
    "depots": {"place": _PLACE},
    "connections": {"from_train": _RUN, "to_train": _RUN, "place": _PLACE},
}
_TIME_ORDER = (
    ("timetable", "arrival", "departure"),
    ("shipments", "ready", "due"),
    ("locomotives", "ready", "handover_time"),
    ("deadheads", "departure", "arrival"),
    ("depots", "start", "end"),
)


def check_tables(tables: Records) -> None:
    _check_keys(tables)
    _check_references(tables)
    for table, first, second in _TIME_ORDER:
        for row in tables.get(table, ()):
            if row.get(first) and row.get(second) and row.get(second) < row.get(first):
                row.error(second, f"{row.get(second)} is before the {first}, {row.get(first)}")
    for duty in tables.get("rosters", ()):
        if duty.has("train") == duty.has("inspection"):
            duty.error("train", "a duty needs either a train or an inspection")


def check_areas(config: RailwayConfig, origin: str, tables: Records, findings: Findings) -> None:
    places = _names(tables).get(_PLACE)
    area_of: dict[str, str] = {}
    for area, listed in config.areas.items():
        for place in listed:
            if places is not None and place not in places:
                findings.error(origin, 0, "", f"areas.{area}: {_unknown(place, _PLACE, places)}")
            elif area_of.setdefault(place, area) != area:
                findings.error(origin, 0, "", f"areas.{area}: {place!r} is in {area_of[place]} too")


def _check_keys(tables: Records) -> None:
    for schema in (schema for schema in TABLES if schema.key):
        first: dict[tuple[object, ...], Record] = {}
        for row in tables.get(schema.name, ()):
            key = tuple(row.get(column) for column in schema.key)
            shown = ", ".join(str(value) for value in key if value is not None)
            if schema.key != ("id",):  # One duty or shift may have several calendars.
                key += tuple(str(row.get(column)) for column in CALENDAR_COLUMNS)
            if not set(row.faulty) & set(schema.key) and first.setdefault(key, row) is not row:
                row.error(schema.key[0], f"{shown} is already in row {first[key].number}")


def _names(tables: Records) -> dict[str, set[str]]:
    """For each thing that a cell may refer to, the ids that there are."""

    def ids(table: str, column: str = "id", without: Collection[str] = ()) -> set[str]:
        rows = (row for row in tables[table] if row.get("type") not in without)
        return {row.get(column) for row in rows} - {None}

    names = {}
    if "sections" in tables:
        names["a section in sections.csv"] = ids("sections")
        names["a yard in sections.csv"] = ids("sections", without=("line", "station"))
        names[_PLACE] = ids("sections", without=("line",))
    for what, table, column in (
        (_RUN, "timetable", "train"),
        (_YARD, "yards", "id"),
        (_WAREHOUSE, "warehouses", "id"),
        ("a locomotive in locomotives.csv", "locomotives", "id"),
    ):
        if table in tables:
            names[what] = ids(table, column)
    return names


def _check_references(tables: Records) -> None:
    names = _names(tables)
    recurring = {train.get("id") for train in tables.get("trains", ()) if train.recurs}
    causes: dict[tuple[str, str], str] = {}
    for table, columns in _REFERENCES.items():
        for column, what in columns.items():
            for row in tables.get(table, ()) if what in names else ():
                value = row.get(column)
                for name in value if isinstance(value, list) else [value]:
                    if name is not None and name not in names[what]:
                        if what == _RUN and column != "id" and split_id(name)[0] in recurring:
                            continue
                        if (name, what) not in causes:
                            hints = names[what] if len(causes) < 100 else ()
                            causes[name, what] = _unknown(name, what, hints)
                        row.error(column, causes[name, what])


def _unknown(name: str, what: str, choices: Collection[str]) -> str:
    return f"{name!r:.60} is not {what}{suggestion(name, choices)}"
