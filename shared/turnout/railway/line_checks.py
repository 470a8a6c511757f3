"""The rules for lines and tracks, and for the trains that run over them."""

from itertools import product

from turnout.railway.records import Record, by_value
from turnout.railway.references import Records
from turnout.railway.run_checks import RunChecks


def check_lines(tables: Records) -> None:
    if "sections" not in tables:
        return
    check_layout(tables)
    _check_categories(tables)
    checks = RunChecks(tables["sections"], tables.get("tracks"))
    trains = {train.get("id"): train.values for train in tables.get("trains", ())}
    for run, calls in by_value(tables.get("timetable", []), "train").items():
        checks.check(calls, trains.get(run, {}) if "trains" in tables else None)


def check_layout(tables: Records) -> None:
    _check_ends(tables["sections"])
    _check_blocks(tables["sections"])
    if "tracks" in tables:
        _check_tracks(tables)


def _check_ends(sections: list[Record]) -> None:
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


def _check_blocks(sections: list[Record]) -> None:
    divided = {s.get("id") for s in sections if s.get("blocks") or s.get("headway_s")}
    for section in sections:
        line, _, number = (section.get("id") or "").rpartition("#")
        if line in divided and number.isdigit():
            section.error("id", f"this is the id of a block of {line}; choose another")
        headway_s, separation_s = section.get("headway_s"), section.get("separation_s") or 30
        if section.get("type") in ("station", "yard"):
            for column in ("blocks", "headway_s"):
                if section.get(column):
                    section.error(column, f"only a line has {column}")
        elif headway_s and section.get("blocks"):
            section.error("headway_s", "give either blocks or headway_s")
        elif headway_s and headway_s <= separation_s:
            section.error("headway_s", f"must be more than the separation_s, {separation_s}")


def _check_tracks(tables: Records) -> None:
    tracks = by_value(tables["tracks"], "section")
    for section in tables["sections"]:
        name, kind = section.get("id"), section.get("type")
        if kind == "yard" and name in tracks:
            tracks[name][0].error("section", f"{name} is a yard, which has no tracks and no limit")
        elif name and kind in ("line", "station") and name not in tracks:
            section.error("id", f"{kind} {name} has no track in tracks.csv")
        for track in tracks.get(name, ()):
            if kind == "station" and track.get("direction"):
                track.error("direction", f"{name} is a station; only a line's track has one")
            elif track.get("wrong_way_s") is not None and not track.has("direction"):
                track.error("wrong_way_s", "only a track with a direction has a wrong way")
            if kind == "line" and track.get("through"):
                track.error("through", f"{name} is a line; only a station has through tracks")


def _check_categories(tables: Records) -> None:
    """A category that differs only in letter case would silently bar trains from a track."""
    given = {train.get("id"): train.get("category") for train in tables.get("trains", ())}
    runs = {call.get("train") for call in tables.get("timetable", ())}
    categories = sorted({given.get(run) or "freight" for run in runs})
    for track, use in product(tables.get("tracks", ()), ("passing", "stopping")):
        listed = track.get(use) or ()
        for name, category in product(listed, categories):
            if category not in listed and category.casefold() == name.casefold():
                track.error(use, f"the category {name!r} is spelt {category!r}")
