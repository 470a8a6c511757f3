"""The rules for what ties a run to another, or to a crew: connections, coupling and relief."""

from collections.abc import Mapping, Sequence

from turnout.railway.calendars import split_id
from turnout.railway.coupling import shared_stretch
from turnout.railway.records import Record, by_value
from turnout.railway.references import Records

Ways = Mapping[str, Sequence[str]]
"""Each train's places in running order."""


def ways_of(tables: Records) -> Ways:
    """Those of the trains whose places are all known."""
    return {
        train: [call.get("place") for call in calls]
        for train, calls in by_value(tables.get("timetable", []), "train").items()
        if not any("place" in call.faulty for call in calls)
    }


def check_links(tables: Records, ways: Ways) -> None:
    leaders = {train.get("id"): train.get("coupled_to") for train in tables.get("trains", ())}
    for train in tables.get("trains", ()):
        check_train_links(train, leaders.get(train.get("coupled_to")), ways)
    check_connections(tables.get("connections", []), ways)


def check_train_links(train: Record, leaders_leader: str | None, ways: Ways) -> None:
    for column, needed in (
        ("relief_place", "crew_until"),
        ("joins_at", "coupled_to"),
        ("splits_at", "coupled_to"),
    ):
        _check_calls_at(train, column, train.get("id"), ways)
        if train.has(column) and not train.has(needed):
            train.error(column, f"it means nothing without {needed}")
    if train.get("coupled_to") and not train.faulty:
        _check_coupling(train, leaders_leader, ways)


def check_connections(connections: list[Record], ways: Ways) -> None:
    for connection in connections:
        giver, taker = connection.get("from_train"), connection.get("to_train")
        if giver and giver == taker:
            connection.error("to_train", "a connection needs two trains")
        for run in (giver, taker):
            _check_calls_at(connection, "place", run, ways)


def _way(run: str | None, ways: Ways) -> Sequence[str]:
    return ways.get(run) or ways.get(split_id(run)[0], []) if run else []


def _check_calls_at(row: Record, column: str, run: str | None, ways: Ways) -> None:
    place, way = row.get(column), _way(run, ways)
    if place and way and place not in way and column not in row.faulty:
        row.error(column, f"{run} does not come to {place}")


def _check_coupling(train: Record, leaders_leader: str | None, ways: Ways) -> None:
    name, other = train.get("id"), train.get("coupled_to")
    way, others = _way(name, ways), _way(other, ways)
    if other == name:
        train.error("coupled_to", "a train cannot be coupled to itself")
    elif leaders_leader == name:
        train.error("coupled_to", f"{other} is coupled to {name}; say it for only one of the two")
    elif way and others:
        joins, splits = train.get("joins_at"), train.get("splits_at")
        if shared_stretch(way, others, joins, splits) is None:
            between = (f" from {joins}" if joins else "") + (f" to {splits}" if splits else "")
            train.error("coupled_to", f"{name} and {other} do not run the same way{between}")
