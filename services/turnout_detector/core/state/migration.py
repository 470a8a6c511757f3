"""Turns the JSON of a version 1 state into that of version 2.

Version 1 kept every report as one kind of record, a list with the fields of `_Note`, and judged
reports a minute after they came. Those that were still waiting become held reports again.
"""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Any, NamedTuple

from turnout_detector.core.railway.routes import Route
from turnout_detector.core.railway.spans import DAY_S

Json = Any

_MOTIONS = {"at": "at", "between": "moving", "standing": "standing", "ready": "ready"}
_RULES = ("feed", "section", "yard", "train", "conflict", "warehouse", "locomotive", "forget")
_OUTAGE_KEY = "1"


class _Note(NamedTuple):
    stamp: int
    topic: str
    subject: str
    point: int
    """Of a train's route or, for a status, the announced start."""
    status: str
    time: int
    said: int
    cause: str
    until: int
    amount: float
    """A fraction of a line, a yard's rate, a warehouse's room or the last call cancelled."""
    where: str
    backlog: float
    cars: list[list[Json]]
    lists_cars: bool
    locomotives: list[str]


def from_version_1(old: Json, published_places: Callable[[str], list[str]]) -> Json:
    """`published_places` gives a run's places, or none if the railway no longer has it."""
    clock, orders = old["clock"], old["orders"]
    alarms, now = clock["alarms"], clock["judged"]
    notes = sorted(map(_Note._make, clock["pending"] + clock["doubted"]))
    ways = orders["diversions"]
    held = [_report(n, ways.get(n.subject) or published_places(n.subject)) for n in notes]
    timers = {rule: alarms.get(rule, {}) for rule in (*_RULES, "request")}
    # Version 1 did not know that a train can hold track, nor that a plan can end.
    timers["train"] |= dict.fromkeys(old["facts"]["runs"], now + 1)
    timers["plan"] = dict.fromkeys(old["desks"], now + 1)
    timers["timetable"] = {"": now}
    return {
        "area": old["area"],
        "clock": {
            "now": now,
            "latest": clock["latest"],
            "held": list(filter(None, held)),
            "ahead": [""] * any(held),
        },
        "day": now - now % DAY_S,
        "timers": timers,
        "facts": _facts(old["facts"]),
        "tracking": {
            run: watch | {"overdue_at": None if watch["overdue_at"] == -2 else watch["overdue_at"]}
            for run, watch in old["watches"].items()
        },
        "disruptions": {_key(key, case): case for key, case in old["cases"].items()},
        "planned_for": {
            f"outages:{key.partition(':')[2]}" if key.startswith(("section:", "yard:")) else key: at
            for key, at in old["raised"].items()
        },
        "planning": {
            kind: _planning(kind, desk, alarms.get("request", {}).get(kind, now), old)
            for kind, desk in old["desks"].items()
        },
        "orders": orders | {"ways": ways},
        "neighbours": {
            "paths": {p: {"by_run": o["paths"]} for p, o in old["neighbours"]["offers"].items()},
            "in_force": old["neighbours"]["in_force"],
        },
    }


def _key(key: str, case: Json) -> str:
    if case["disruption"]["type"] == "yard_backlog":
        return key.replace("yard", "backlog", 1)
    return f"{key}:{_OUTAGE_KEY}" if key.startswith(("section:", "yard:")) else key


def _facts(old: Json) -> Json:
    def notes(table: str) -> Iterator[tuple[str, _Note]]:
        return ((subject, _Note._make(note)) for subject, note in old[table].items())

    def condition(n: _Note) -> list[Json]:
        return [n.time, n.said, n.status, n.where, n.until, n.cause]

    statuses = [_Note._make(note) for tracks in old["tracks"].values() for note in tracks.values()]
    statuses += [note for _, note in notes("yards")]
    outages: dict[str, Json] = {}
    for n in statuses:
        if n.status != "open":
            start, rate = n.point or n.time, _known(n.amount) if n.status == "slowed" else None
            until = n.until if n.until > start else 0
            outage = [_OUTAGE_KEY, "", n.status, n.where, start, until, n.cause, 0, rate]
            for part in ("settled", "outages"):
                outages.setdefault(n.subject, {}).setdefault(part, []).append(outage)
    return {
        "runs": {run: _progress(progress) for run, progress in old["runs"].items()},
        "outages": outages,
        "backlogs": {
            y: [n.time, n.said, n.backlog, _known(n.amount)] for y, n in notes("backlogs")
        },
        "inventories": {yard: [n.time, n.said, n.cars] for yard, n in notes("inventories")},
        "warehouses": {w: [n.time, n.said, n.amount, n.cause] for w, n in notes("warehouses")},
        "locomotives": {name: condition(note) for name, note in notes("locomotives")},
        "inspections": {name: condition(note) for name, note in notes("inspections")},
        "listening_since": old["listening_since"],
        "trains_heard": old["trains_heard"],
    }


def _progress(old: Json) -> Json:
    latest, load, haulage = (old[f] and _Note._make(old[f]) for f in ("latest", "load", "haulage"))
    if latest:
        motion, fraction = _MOTIONS[latest.status], _known(latest.amount)
        latest = [
            latest.point,
            motion,
            latest.time,
            latest.said,
            latest.until,
            fraction,
            latest.where,
        ]
    return old | {
        "latest": latest,
        "cancelled": [[*calls, old["heard"]] for calls in old["cancelled"]],
        "load": load and [load.said, load.time, [cars[0] for cars in load.cars]],
        "haulage": haulage and [haulage.said, haulage.time, haulage.locomotives],
    }


def _planning(kind: str, desk: Json, due: int, old: Json) -> Json:
    asked, request = desk["asked"], None
    if asked:
        decision = asked["verdict"] and {"plan": f"plan-{asked['id']}", "action": asked["verdict"]}
        request = asked | {"trigger": asked["need"], "basis": asked, "decision": decision}

    def proposal(offer: Json, state: str) -> Json:
        if offer is None:
            return None
        paths = old["orders"]["paths"].items() if kind == "timetable" else ()
        runs = {run: 0 for run, by_area in paths if old["area"] in by_area}
        own = {"id": offer["request"], "time": 0, "trigger": {}, "basis": {"revisions": runs}}
        return offer | {
            "request": request if request and request["id"] == offer["request"] else own,
            "plan": offer["plan"] or {"kind": kind, "status": "feasible"},
            "paths": {"by_run": offer["paths"]},
            "state": state,
        }

    return desk | {
        "trigger": desk["need"] and desk["need"] | {"due": due},
        "request": request,
        "proposed": proposal(desk["proposed"], "proposed"),
        "in_force": proposal(desk["in_force"], "in_force"),
    }


def _report(note: _Note, places: list[str]) -> Json:
    """The feed event that a note was made from."""
    times = {"time": note.time, "reported_at": note.said, "until": note.until}
    if note.topic != "train":
        times["start"] = note.point
    report: dict[str, Json] = {
        name: datetime.fromtimestamp(time, UTC).isoformat() for name, time in times.items() if time
    }
    report |= {
        "type": f"{note.topic}_status",
        note.topic: note.subject,
        "cause": note.cause or None,
    }
    shipments = [{"id": s, "cars": cars or None, "sorted": done} for s, cars, done in note.cars]
    match note.topic:
        case "section":
            return report | {"status": note.status, "tracks": [note.where]}
        case "yard":
            report |= {"cars_per_h": _known(note.amount), "backlog_cars": _known(note.backlog)}
            return report | {
                "status": note.status,
                "shipments": shipments if note.lists_cars else None,
            }
        case "warehouse":
            return report | {"free_tonnes": note.amount}
        case "locomotive":
            return report | {"status": note.status, "place": note.where or None}
    call, on_line = Route.call_index(note.point), Route.is_line(note.point)
    onward = int(note.amount) if note.status == "cancelled" else call + 1
    if call >= len(places) or (note.status not in ("at", "ready") and onward >= len(places)):
        return None
    events = {"at": "departed" if on_line else "arrived", "standing": "between"}
    return report | {
        "type": "train_position",
        "event": events.get(note.status, note.status),
        "place": places[call],
        "call": call + 1,
        "next_place": None if note.status in ("at", "ready") else places[onward],
        "fraction": None if note.status == "cancelled" else _known(note.amount),
        "speed_kmh": 0 if note.status == "standing" else None,
        "track": note.where or None,
        "shipments": [each["id"] for each in shipments] if note.lists_cars else None,
        "locomotives": note.locomotives or None,
    }


def _known(amount: float) -> float | None:
    return amount if amount >= 0 else None
