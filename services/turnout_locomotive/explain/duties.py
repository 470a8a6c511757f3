"""Orders about inspections, about where locomotives end, and about trains that get none."""

from collections.abc import Iterator
from datetime import timedelta

from turnout.contracts.locomotive import (
    InspectionDuty,
    LocomotiveDuties,
    PlannedInspection,
    UncoveredTrain,
)
from turnout.contracts.problem import Action
from turnout.orders import Order, action_id
from turnout_locomotive.explain.rosters import Predecessor, Rosters, steps
from turnout_locomotive.reasons import WORDS

Inspections = list[tuple[Predecessor, PlannedInspection]]

_RANKS = {"request_delay": 4, "inspect": 2, "stand_down": 1}


def _order(action: Action) -> Order:
    headline = action.text[0].upper() + action.text[1:]
    return Order(action, headline, (_RANKS.get(action.type, 0),))


def find_inspections(rosters: Rosters, entries: list[LocomotiveDuties]) -> Inspections:
    found = []
    for entry in entries:
        for before, duty in steps(entry.id, entry.duties):
            station = rosters.stations[rosters.after(before)[0]]
            if isinstance(duty, InspectionDuty) and station.depot:
                inspection = PlannedInspection(
                    locomotive=entry.id,
                    station=station.id,
                    start=duty.inspection,
                    end=duty.inspection + timedelta(seconds=station.depot.inspection_s),
                    extra=before not in rosters.inspected,
                )
                found.append((before, inspection))
    return found


def inspection_orders(
    rosters: Rosters, changed: list[LocomotiveDuties], planned: Inspections
) -> Iterator[Order]:
    seen: set[str] = set()
    for before, inspection in planned:
        who, start = inspection.locomotive, inspection.start
        locomotive, booked = rosters.fleet[who], rosters.inspected.get(before)
        is_next = who not in seen
        seen.add(who)
        if booked == start and InspectionDuty(inspection=start) in locomotive.roster:
            continue
        slot = f"in the place booked for {rosters.clock(booked)}" if booked else "as an extra"
        due = f"at {rosters.clock(rosters.inspection_due(locomotive))}" if is_next else "again"
        where = f"{rosters.place(inspection.station)} from {rosters.clock(start)}"
        yield _order(
            Action(
                type="inspect",
                text=f"inspect {who} at {where}, {slot}",
                reason=f"since it falls due {due}",
                locomotive=who,
                place=inspection.station,
                time=start,
                until=inspection.end,
            )
        )

    kept = {before for before, _ in planned}
    for entry in changed:
        for before, duty in steps(entry.id, rosters.fleet[entry.id].roster):
            if isinstance(duty, InspectionDuty) and before not in kept:
                (station, since), time = rosters.after(before), duty.inspection
                where = f"{rosters.place(station)} at {rosters.clock(time)}"
                missed = f"as it cannot be there until {rosters.clock(since)}"
                yield _order(
                    Action(
                        type="cancel_inspection",
                        text=f"cancel the inspection of {entry.id} at {where}",
                        reason=missed if since > time else "as it no longer fits its duties",
                        locomotive=entry.id,
                        place=station,
                        time=time,
                    )
                )


def ending_orders(rosters: Rosters, changed: list[LocomotiveDuties]) -> Iterator[Order]:
    for entry in changed:
        who, locomotive = entry.id, rosters.fleet[entry.id]
        if entry.handover is None:
            yield _order(
                Action(
                    type="stand_down",
                    text=f"leave {who} at {rosters.place(locomotive.station)} without duties",
                    reason="as no free handover is within its reach",
                    locomotive=who,
                    place=locomotive.station,
                    time=locomotive.ready,
                    until=max(locomotive.ready, locomotive.handover.time),
                )
            )
        elif entry.handover != who:
            handover = rosters.fleet[entry.handover].handover
            where = f"{rosters.place(handover.station)} at {rosters.clock(handover.time)}"
            yield _order(
                Action(
                    type="handover",
                    text=f"{who} takes over from {entry.handover} at {where}",
                    reason="as its new duties end there",
                    locomotive=who,
                    place=handover.station,
                    time=handover.time,
                )
            )


def uncovered_order(rosters: Rosters, train: UncoveredTrain) -> Order:
    task = rosters.tasks[train.task]
    name, place = rosters.train(task.id), rosters.place(task.origin)
    action = Action(
        id=action_id("uncovered", task.id),
        type="uncovered",
        text=f"find a locomotive for {name}, due from {place} at {rosters.clock(task.departure)}",
        reason=f"as {WORDS[train.reason]}",
        train=name,
        locomotive=train.locomotive,
        place=task.origin,
        time=task.departure,
    )
    if train.least_delay_s is None:
        return _order(action)
    leaves = task.departure + timedelta(seconds=train.least_delay_s)
    risk = "" if train.loses_nothing else ", at the risk of its other work"
    return _order(
        action.replace(
            type="request_delay",
            text=f"delay {name} at {place} until {rosters.clock(leaves)}",
            reason=f"so that {train.locomotive} can haul it{risk}",
            until=leaves,
        )
    )
