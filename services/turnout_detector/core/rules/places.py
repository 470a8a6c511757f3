"""A blocked section, and a yard that is closed, slowed or has a backlog that it cannot clear."""

import math

from turnout.contracts.events import DisruptionType
from turnout_detector.core.facts import Note
from turnout_detector.core.ledger import Finding, Severity, minutes
from turnout_detector.core.outages import YardLoad, out_of_use, outages, span, yard_load
from turnout_detector.core.scene import FEED, AreaState

_RELIEVED = 0.75
"""A backlog is over at this share of the size at which it opened."""


def judge_section(state: AreaState, section: str, now: int) -> None:
    network, facts, key = state.network, state.memory.facts, f"section:{section}"
    state.outlook.out_of_use = out_of_use(facts)
    blocked = {t: n for t, n in sorted(facts.tracks[section].items()) if n.status == "blocked"}
    name = network.name(section)
    if not blocked:
        _relieve(state, key, now, f"{name} is open again")
        return
    newest = max(blocked.values(), key=lambda note: (note.said, note.where))
    whole = len(blocked) == len(network.tracks[section])
    tracks = f"Track {' and '.join(blocked)} of {name}"
    finding = Finding(
        type="section_blocked",
        severity="critical" if whole else "major",
        text=f"{name if whole else tracks} {_tense(state, newest, now, 'blocked')}",
        started=min(note.point or note.time for note in blocked.values()),
        area=network.area_of[section],
        level=repr([(track, note.point, note.until) for track, note in blocked.items()]),
        until=max(note.until for note in blocked.values()),
        place=section,
        cause=newest.cause,
    )
    state.ledger.report(key, finding, now, episode=newest.said, ours=finding.area == state.area)
    end = min(outage.end for outage in outages(facts, section, now, network))
    _keep_planned(state, "section", section, finding.level, end, now)


def judge_yard(state: AreaState, yard: str, now: int) -> None:
    network, facts, key = state.network, state.memory.facts, f"yard:{yard}"
    state.outlook.out_of_use = out_of_use(facts)
    status, load = facts.yards[yard], yard_load(facts, yard, network)
    reroutes = state.is_ours(yard) and yard in network.yards
    trouble = _yard_trouble(state, status, load, key in state.ledger.cases, now)
    if trouble is None:
        over = _relieve(state, key, now, f"{network.name(yard)} is working normally again")
        if over and reroutes and state.memory.desks["rerouting"].in_force:
            state.need("rerouting", over, urgent=True).overtakes = True
        return
    type_, severity, text = trouble
    # A backlog is news when it has changed by half, and not car by car.
    size = round(math.log(load.backlog, 1.5)) if load and load.backlog > load.bearable else 0
    level = repr((type_, status.point, status.until, load and load.cars_per_h, size))
    finding = Finding(
        type=type_,
        severity=severity,
        text=f"{network.name(yard)} {text}",
        started=status.point or status.time,
        area=network.area_of[yard],
        level=level,
        until=status.until,
        place=yard,
        cause=status.cause,
    )
    state.ledger.report(key, finding, now, episode=status.said, ours=finding.area == state.area)
    changed = _keep_planned(state, "yard", yard, level, span(status, now, network)[1], now)
    if changed and reroutes:
        state.need("rerouting", state.ledger.id_of(key), urgent=True).overtakes = True


def _yard_trouble(
    state: AreaState, status: Note, load: YardLoad | None, is_open: bool, now: int
) -> tuple[DisruptionType, Severity, str] | None:
    waiting = f"; {load.backlog:.0f} cars are waiting" if load and load.backlog else ""
    if status.status == "closed":
        return "yard_closed", "critical", _tense(state, status, now, "closed") + waiting
    if status.status == "slowed":
        slowed = f"slowed to {status.amount:g} cars an hour" if status.amount >= 0 else "slowed"
        return "yard_slowed", "major", _tense(state, status, now, slowed) + waiting
    if load and load.backlog > load.bearable * (_RELIEVED if is_open else 1):
        work = (
            minutes(round(load.backlog / load.cars_per_h * 3600)) if load.cars_per_h else "no end"
        )
        return "yard_backlog", "major", f"has a backlog of {load.backlog:.0f} cars: {work} of work"
    return None


def _tense(state: AreaState, note: Note, now: int, condition: str) -> str:
    clock = state.network.clock
    text = (
        f"will be {condition} from {clock(note.point)}" if note.point > now else f"is {condition}"
    )
    return f"{text} until {clock(note.until)}" if note.until else text


def _keep_planned(state: AreaState, rule: str, place: str, level: str, end: int, now: int) -> bool:
    """Plan when an outage changes or outlives its forecast, and as more trains come into view."""
    key, horizon_s = f"{rule}:{place}", state.network.config.timetable.horizon_s
    changed = state.ledger.is_new(key, level)
    look_at, planned_end = state.memory.looks.get(key, (0, 0))
    if changed or now >= look_at:
        look_at = min(end, now + max(horizon_s // 3, state.limits.outage_s // 4))
        state.memory.looks[key] = look_at, end
        if changed or FEED not in state.ledger.cases:
            waiting = state.memory.desks["timetable"].need
            routine = not changed and end == planned_end and (waiting is None or waiting.routine)
            need = state.need("timetable", state.ledger.id_of(key), urgent=True)
            need.overtakes, need.routine = need.overtakes or changed, routine
    if now < state.network.end:
        state.agenda.wake(rule, place, look_at)
    return changed


def _relieve(state: AreaState, key: str, now: int, text: str) -> str | None:
    """Clear a case. Trains that a plan holds for it need wait no longer."""
    over = state.ledger.clear(key, now, text)
    state.memory.looks.pop(key, None)
    desk = state.memory.desks["timetable"]
    if over and (
        desk.in_force or desk.proposed or (desk.asked and desk.asked.id in desk.unanswered)
    ):
        state.need("timetable", over, urgent=True).overtakes = True
    return over
