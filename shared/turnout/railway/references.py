"""The rules that hold between rows and between tables."""

from collections.abc import Collection, Mapping

from turnout.files import Findings
from turnout.files.findings import suggestion
from turnout.railway.calendars import CALENDAR_COLUMNS, PATTERN_DAY, shown, split_id
from turnout.railway.config import RailwayConfig
from turnout.railway.records import Record
from turnout.railway.schema import TABLES

Records = Mapping[str, list[Record]]
"""By table. One that could not be read is absent, and nothing is checked against it."""

PLACE = "a station or yard in sections.csv"
RUN = "a train in timetable.csv"
YARD = "a yard in yards.csv"
WAREHOUSE = "a warehouse in warehouses.csv"
SECTION = "a section in sections.csv"
YARD_SECTION = "a yard in sections.csv"
LOCOMOTIVE = "a locomotive in locomotives.csv"
_REFERENCES = {
    "sections": {"from": PLACE, "to": PLACE},
    "tracks": {"section": SECTION},
    "trains": {"id": RUN, "coupled_to": RUN},
    "timetable": {"place": PLACE},
    "yards": {"id": YARD_SECTION},
    "shipments": {"trip_plan": YARD},
    "warehouses": {"place": PLACE},
    "prices": {"booked": WAREHOUSE, "destination": WAREHOUSE},
    "lots": {"train": RUN, "warehouse": WAREHOUSE},
    "locomotives": {"place": PLACE, "handover_place": PLACE},
    "rosters": {"locomotive": LOCOMOTIVE, "train": RUN},
    "deadheads": {"origin": PLACE, "destination": PLACE},
    "depots": {"place": PLACE},
    "connections": {"from_train": RUN, "to_train": RUN, "place": PLACE},
}
RUN_COLUMNS = {
    table: [column for column, what in columns.items() if what == RUN]
    for table, columns in _REFERENCES.items()
} | {"timetable": ["train"]}
_TIME_ORDER = (
    ("timetable", "arrival", "departure"),
    ("shipments", "ready", "due"),
    ("locomotives", "ready", "handover_time"),
    ("deadheads", "departure", "arrival"),
    ("depots", "start", "end"),
)


def check_tables(tables: Records) -> None:
    check_rows(tables, _names(tables))


def check_rows(tables: Records, names: Mapping[str, Collection[str]]) -> None:
    """`names` has, for each thing that a cell may refer to, the ids that there are."""
    _check_keys(tables)
    _check_references(tables, names)
    for table, first, second in _TIME_ORDER:
        for row in tables.get(table, ()):
            earlier, later = row.get(first), row.get(second)
            is_open = table == "locomotives" and later == PATTERN_DAY
            if earlier and later and later < earlier and not is_open:
                row.error(second, f"{shown(later)} is before the {first}, {shown(earlier)}")
    for duty in tables.get("rosters", ()):
        if duty.has("train") == duty.has("inspection"):
            duty.error("train", "a duty needs either a train or an inspection")


def check_areas(config: RailwayConfig, origin: str, tables: Records, findings: Findings) -> None:
    places = _names(tables).get(PLACE)
    area_of: dict[str, str] = {}
    for area, listed in config.areas.items():
        for place in listed:
            if places is not None and place not in places:
                findings.error(origin, 0, "", f"areas.{area}: {_unknown(place, PLACE, places)}")
            elif area_of.setdefault(place, area) != area:
                findings.error(origin, 0, "", f"areas.{area}: {place!r} is in {area_of[place]} too")


def _check_keys(tables: Records) -> None:
    for schema in (schema for schema in TABLES if schema.key):
        first: dict[tuple[object, ...], Record] = {}
        for row in tables.get(schema.name, ()):
            key = tuple(row.get(column) for column in schema.key)
            named = ", ".join(str(value) for value in key if value is not None)
            if schema.key != ("id",):  # One duty or shift may have several calendars.
                key += tuple(str(row.get(column)) for column in CALENDAR_COLUMNS)
            if not set(row.faulty) & set(schema.key) and first.setdefault(key, row) is not row:
                row.error(schema.key[0], f"{named} is already in {first[key].where}")


def _names(tables: Records) -> dict[str, set[str]]:
    def ids(table: str, column: str = "id", without: Collection[str] = ()) -> set[str]:
        rows = (row for row in tables[table] if row.get("type") not in without)
        return {row.get(column) for row in rows} - {None}

    names = {}
    if "sections" in tables:
        names[SECTION] = ids("sections")
        names[YARD_SECTION] = ids("sections", without=("line", "station"))
        names[PLACE] = ids("sections", without=("line",))
    for what, table, column in (
        (RUN, "timetable", "train"),
        (YARD, "yards", "id"),
        (WAREHOUSE, "warehouses", "id"),
        (LOCOMOTIVE, "locomotives", "id"),
    ):
        if table in tables:
            names[what] = ids(table, column)
    return names


def _check_references(tables: Records, names: Mapping[str, Collection[str]]) -> None:
    recurring = {train.get("id") for train in tables.get("trains", ()) if train.recurs}
    causes: dict[tuple[str, str], str] = {}
    for table, columns in _REFERENCES.items():
        for column, what in columns.items():
            for row in tables.get(table, ()) if what in names else ():
                value = (
                    None if column == "handover_place" and column in row.faulty else row.get(column)
                )
                for name in value if isinstance(value, list) else [value]:
                    if name is not None and name not in names[what]:
                        if what == RUN and column != "id" and split_id(name)[0] in recurring:
                            continue
                        if (name, what) not in causes:
                            hints = names[what] if len(causes) < 100 else ()
                            causes[name, what] = _unknown(name, what, hints)
                        row.error(column, causes[name, what])


def _unknown(name: str, what: str, choices: Collection[str]) -> str:
    return f"{name!r:.60} is not {what}{suggestion(name, choices)}"
