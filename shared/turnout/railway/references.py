"""The rules that hold between rows and between tables."""

from collections.abc import Collection, Mapping
from itertools import pairwise, product

from turnout.files import Findings
from turnout.files.findings import suggestion
from turnout.railway.config import RailwayConfig
from turnout.railway.records import Record, by_value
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
    "trains": {"id": _RUN},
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
    if "sections" in tables:
        lines = _check_lines(tables["sections"])
        _check_runs(tables, lines)
        if "tracks" in tables:
            _check_tracks(tables, lines)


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
            if not set(row.faulty) & set(schema.key) and first.setdefault(key, row) is not row:
                shown = ", ".join(str(value) for value in key if value is not None)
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
    causes: dict[tuple[str, str], str] = {}
    for table, columns in _REFERENCES.items():
        for column, what in columns.items():
            for row in tables.get(table, ()) if what in names else ():
                value = row.get(column)
                for name in value if isinstance(value, list) else [value]:
                    if name is not None and name not in names[what]:
                        if (name, what) not in causes:
                            hints = names[what] if len(causes) < 100 else ()
                            causes[name, what] = _unknown(name, what, hints)
                        row.error(column, causes[name, what])


def _unknown(name: str, what: str, choices: Collection[str]) -> str:
    return f"{name!r:.60} is not {what}{suggestion(name, choices)}"


def _check_lines(sections: list[Record]) -> dict[tuple[str, str], Record]:
    """Check each line's ends, and return the line from each place to the next."""
    lines: dict[tuple[str, str], Record] = {}
    for section in sections:
        ends = section.get("from"), section.get("to")
        if section.get("type") in ("station", "yard") and any(ends):
            section.error("from" if ends[0] else "to", "only a line has ends")
        if section.get("type") != "line":
            continue
        for column in ("from", "to"):
            if not section.has(column):
                section.error(column, "a line needs the places at both of its ends")
        if all(ends) and ends[0] == ends[1]:
            section.error("to", "a line cannot end where it begins")
        elif all(ends) and lines.setdefault(ends, section) is not section:
            section.error(
                "to",
                f"row {lines[ends].number} already has a line from {ends[0]} to {ends[1]}; "
                "list its second track in tracks.csv",
            )
    return {(end, start): line for (start, end), line in lines.items()} | lines


def _check_runs(tables: Records, lines: Mapping[tuple[str, str], Record]) -> None:
    # While a line's own row is wrong, each train over it would only repeat that error.
    lines_are_known = not any({"type", "from", "to"} & set(s.faulty) for s in tables["sections"])
    for train, calls in by_value(tables.get("timetable", []), "train").items():
        for before, call in pairwise(calls if train else ()):
            left, reached = before.get("departure"), call.get("arrival")
            if left and reached and reached < left:
                call.error(
                    "arrival",
                    f"{reached} is before {train} leaves {before.get('place')} (row "
                    f"{before.number}, {left}); a train's rows must stand in running order",
                )
            ends = before.get("place"), call.get("place")
            if "place" in before.faulty or "place" in call.faulty or ends in lines:
                continue
            if ends[0] == ends[1]:
                call.error("train", f"row {before.number} has {train} at {ends[0]} already")
            elif lines_are_known:
                call.error(
                    "train",
                    f"{train} comes from {ends[0]} (row {before.number}) to {ends[1]}, but no line "
                    "in sections.csv joins them; add the line, or the places passed between",
                )


def _check_tracks(tables: Records, lines: Mapping[tuple[str, str], Record]) -> None:
    tracks = by_value(tables["tracks"], "section")
    for section in tables["sections"]:
        name, kind = section.get("id"), section.get("type")
        if kind == "yard" and name in tracks:
            tracks[name][0].error("section", f"{name} is a yard, which has no tracks and no limit")
        elif name and kind in ("line", "station") and name not in tracks:
            section.error("id", f"{kind} {name} has no track in tracks.csv")

    categories = {train.get("category") or "freight" for train in tables.get("trains", ())}
    spelt = {category.casefold(): category for category in categories | {"freight"}}
    for track, use in product(tables["tracks"], ("passing", "stopping")):
        for listed in set(track.get(use) or ()) - categories:
            if spelt.get(listed.casefold(), listed) != listed:
                track.error(use, f"the category {listed!r} is spelt {spelt[listed.casefold()]!r}")

    trains = {train.get("id"): train for train in tables.get("trains", ())}
    for run, calls in by_value(tables.get("timetable", []), "train").items():
        train = trains.get(run) if "trains" in tables else None
        for call, after in zip(calls, [*calls[1:], None], strict=True):
            line = after and lines.get((call.get("place"), after.get("place")))
            steps = [("track", call.get("place")), ("line_track", line and line.get("id"))]
            for column, name in steps:
                if name and name in tracks:
                    _check_step(call, column, tracks[name], train, "trains" in tables)


def _check_step(
    call: Record, column: str, tracks: list[Record], train: Record | None, train_is_known: bool
) -> None:
    """The track that a call names must exist, and some track there must admit the train."""
    section, named = tracks[0].get("section"), call.get(column)
    if named and all(track.get("track") != named for track in tracks):
        there = ", ".join(str(track.get("track")) for track in tracks)
        call.error(column, f"{section} has no track {named!r} in tracks.csv, only {there}")
    category = (train and train.get("category")) or "freight"
    length_m = (train and train.get("length_m")) or 0
    stops = column == "track" and call.get("stop")
    uses = ("passing", "stopping") if stops else ("passing",)
    if train_is_known and not any(
        track.values.get("length_m", length_m) >= length_m
        and all(track.get(use) is None or category in track.get(use) for use in uses)
        for track in tracks
    ):
        size = f" of {length_m:g} m" if length_m else ""
        verb = "stop" if stops else "pass"
        call.error(column, f"no track of {section} lets a {category} train{size} {verb}")
