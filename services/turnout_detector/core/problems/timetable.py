"""The timetable problem of one area: the trains near the trouble, from where they are now."""

from collections import defaultdict
from functools import lru_cache

from turnout.contracts.pins import MeetPin, TrackPin
from turnout.contracts.timetable import (
    Blockage,
    Closure,
    PlannedRun,
    PlannedStep,
    Section,
    TimetablePlan,
    TimetableProblem,
    Track,
)
from turnout_detector.core.facts import Note
from turnout_detector.core.forecast import Outlook
from turnout_detector.core.memory import Need
from turnout_detector.core.network import Network
from turnout_detector.core.outages import outages, span, yard_load
from turnout_detector.core.problems.legs import Leg, timetable_train
from turnout_detector.core.problems.selection import Selection
from turnout_detector.core.scene import AreaState


def build(state: AreaState, outlook: Outlook, need: Need, now: int) -> TimetableProblem | None:
    """None if no train has anything to gain."""
    legs = Selection(state, outlook, need, now).gather()
    if missed := _missed_arrivals(state, legs):
        outlook = outlook.knowing(outlook.facts.with_notes(missed))
        legs = Selection(state, outlook, need, now).gather()
    if not legs:
        return None
    network, settings = state.network, state.network.config.timetable
    used = {section for leg in legs for section in leg.sections}
    runs = {leg.run for leg in legs}
    pins = [
        pin
        for pin in state.memory.desks["timetable"].pins
        if (isinstance(pin, MeetPin) and set(pin.trains) <= runs)
        or (isinstance(pin, TrackPin) and pin.train in runs)
    ]
    blockages, closures = [], []
    for section in sorted(outlook.out_of_use & used):
        for outage in outages(outlook.facts, section, now, network):
            start, end = network.time(outage.start), network.time(outage.end)
            if section in network.tracks:
                tracks = list(outage.tracks)
                blockages.append(Blockage(section=section, tracks=tracks, start=start, end=end))
            else:
                closures.append(Closure(yard=section, start=start, end=end))
    admitted = _admissions(state, outlook, legs, now)
    return TimetableProblem(
        name=f"{network.config.name}, area {state.area}, {network.time(now):%Y-%m-%d %H:%M}",
        time_zone=network.config.time_zone,
        now=network.time(now),
        objective=settings.objective,
        delay_threshold_s=settings.delay_threshold_s,
        stop_threshold_s=settings.stop_threshold_s,
        sections=[_section(network, name) for name in sorted(used, key=network.order.__getitem__)],
        trains=[
            timetable_train(state, outlook, leg, now, admitted.get(leg.run, 0), need.relaxed)
            for leg in legs
        ],
        blockages=blockages,
        closures=closures,
        pins=[*pins],
        previous=_previous(state, legs),
    )


def _missed_arrivals(state: AreaState, legs: list[Leg]) -> list[Note]:
    """Two trains cannot face each other on one track, so the first must have arrived unreported."""
    on_lines: dict[tuple[str, str], list[Leg]] = defaultdict(list)
    for leg in legs:
        if leg.progress.point == leg.steps.start and leg.steps.start % 2:
            line, note = leg.sections[0], leg.progress.latest
            if len(state.network.tracks[line]) == 1:
                on_lines[line, ""].append(leg)
            elif note is not None and note.where:
                on_lines[line, note.where].append(leg)
    missed = []
    for sharing in on_lines.values():
        last = max(sharing, key=lambda leg: leg.progress.time)
        time, came_from = last.progress.time, last.route.place(last.steps.start)
        missed += [
            Note(time, "train", leg.run, leg.steps.start + 1, "at", time, time)
            for leg in sharing
            if leg.route.place(leg.steps.start) != came_from
        ]
    return missed


def _admissions(state: AreaState, outlook: Outlook, legs: list[Leg], now: int) -> dict[str, int]:
    """When a struggling yard can take each train: once its backlog has fallen far enough."""
    admitted = {}
    for yard, status in outlook.facts.yards.items():
        load = yard_load(outlook.facts, yard, state.network)
        if status.status == "closed" or f"yard:{yard}" not in state.ledger.cases or load is None:
            continue
        latest, backlog, time = span(status, now, state.network)[1], load.backlog, now
        per_s = max(load.cars_per_h, 1e-3) / 3600
        inbound = [
            leg for leg in legs if leg.steps[-1] == leg.route.last and leg.sections[-1] == yard
        ]
        for leg in sorted(inbound, key=lambda leg: leg.free[leg.route.last]):
            if leg.run not in state.resources.manifest_runs:
                continue
            relieved = min(time + round((backlog - load.admissible) / per_s), latest)
            arrival = max(leg.free[leg.route.last], relieved, time)
            if arrival > leg.free[leg.route.last]:
                admitted[leg.run] = arrival
            aboard = leg.progress.load.cars if leg.progress.load else ()
            shipments = state.resources.shipments
            cars = sum(shipments[c.shipment].cars for c in aboard if c.shipment in shipments)
            backlog, time = max(backlog - (arrival - time) * per_s, 0) + cars, arrival
    return admitted


@lru_cache(maxsize=4096)
def _section(network: Network, name: str) -> Section:
    row = network.sections[name]
    return Section(
        id=name,
        type=row.type,
        name=network.name(name),
        km=row.km,
        separation_s=row.separation_s,
        simultaneous_entry=row.simultaneous_entry,
        tracks=[
            Track(id=t.track, length_m=t.length_m, passing=t.passing, stopping=t.stopping)
            for t in network.tracks.get(name, ())
        ],
    )


def _previous(state: AreaState, legs: list[Leg]) -> TimetablePlan | None:
    """The plan in force, cut down to the steps that the problem still holds."""
    time, runs = state.network.time, []
    for leg in legs:
        path = state.memory.orders.paths.get(leg.run, {}).get(state.area)
        if path is None:
            continue
        steps = [
            PlannedStep(
                section=leg.route.sections[step],
                track=track,
                enter=time(path.times[step - path.first]),
                leave=time(path.times[step - path.first + 1]),
            )
            for step, track in enumerate(path.tracks, path.first)
            if step in leg.steps
        ]
        runs.append(PlannedRun(id=leg.run, run=steps))
    return TimetablePlan(status="feasible", trains=runs) if runs else None
