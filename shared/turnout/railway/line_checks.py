"""The rules for lines and tracks, and for the trains that run over them."""

from collections.abc import Mapping
from itertools import pairwise, product
from typing import Any

from turnout.railway.records import Record, by_value
from turnout.railway.references import Records


def check_lines(tables: Records) -> None:
    if "sections" in tables:
        lines = _check_ends(tables["sections"])
        _check_blocks(tables["sections"])
        _check_runs(tables, lines)
        if "tracks" in tables:
            _check_tracks(tables)
            _check_categories(tables)
            _check_steps(tables, lines)


def _check_ends(sections: list[Record]) -> dict[tuple[str, str], Record]:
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
    for track, use in product(tables["tracks"], ("passing", "stopping")):
        listed = track.get(use) or ()
        for name, category in product(listed, categories):
            if category not in listed and category.casefold() == name.casefold():
                track.error(use, f"the category {name!r} is spelt {category!r}")


def _check_steps(tables: Records, lines: Mapping[tuple[str, str], Record]) -> None:
    tracks = by_value(tables["tracks"], "section")
    trains = {train.get("id"): train for train in tables.get("trains", ())}
    for run, calls in by_value(tables.get("timetable", []), "train").items():
        train = trains[run].values if run in trains else {} if "trains" in tables else None
        for call, after in zip(calls, [*calls[1:], None], strict=True):
            place = call.get("place")
            if place in tracks:
                _check_step(call, "track", tracks[place], train)
            line = after and lines.get((place, after.get("place")))
            if line and line.get("id") in tracks:
                against = "backward" if place == line.get("from") else "forward"
                _check_step(call, "line_track", tracks[line.get("id")], train, against)


def _check_step(
    call: Record,
    column: str,
    tracks: list[Record],
    train: Mapping[str, Any] | None,
    against: str | None = None,
) -> None:
    """The track that a call names must exist, and some track there must admit the train."""
    section, named = tracks[0].get("section"), call.get(column)
    usable = [t for t in tracks if (t.get("direction"), t.get("wrong_way_s")) != (against, "never")]
    if named and all(track.get("track") != named for track in tracks):
        there = ", ".join(str(track.get("track")) for track in tracks)
        call.error(column, f"{section} has no track {named!r} in tracks.csv, only {there}")
    elif against and all(named and track.get("track") != named for track in usable):
        which = f"track {named}" if named else "every track"
        call.error(column, f"{which} of {section} is closed to trains from {call.get('place')}")
        return
    if train is None:
        return
    category, length_m = train.get("category") or "freight", train.get("length_m") or 0
    stops = column == "track" and call.get("stop")
    uses = ("passing", "stopping") if stops else ("passing",)
    if not any(
        (track.values.get("length_m", length_m) >= length_m or track.get("through"))
        and all(track.get(use) is None or category in track.get(use) for use in uses)
        for track in usable
    ):
        size = f" of {length_m:g} m" if length_m else ""
        verb = "stop" if stops else "pass"
        cause = f"no track of {section} lets a {category} train{size} {verb}"
        if not against and all(t.values.get("length_m", length_m) < length_m for t in tracks):
            cause += "; mark the main track as through if longer trains run over it"
        call.error(column, cause)
