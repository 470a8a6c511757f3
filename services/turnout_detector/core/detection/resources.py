"""Rosters, lots and shipments move on with the days and change by events, under the plans made."""

from dataclasses import replace

from turnout_detector.core.area import AreaState
from turnout_detector.core.railway.resources import Duty, Resources, Roster
from turnout_detector.core.railway.spans import DAY_S
from turnout_detector.core.state import reconcile


def roll(area: AreaState) -> None:
    """A new day has begun. A locomotive that has left its published roster stays where it is."""
    haulage = area.haulage()
    for name, roster in area.orders.rosters.items():
        place, ready, inspected, _ = haulage.standing(name, as_if_fit=True)
        area.orders.rosters[name] = replace(roster, start=(place, ready, inspected))
    area.stored.day = area.now - area.now % DAY_S
    reload(area)


def reload(area: AreaState, _: str = "") -> None:
    old, orders = area.resources, area.orders
    area.load_resources()
    new = area.resources
    orders.rosters = _merged(orders.rosters, old, new)
    orders.former_rosters = _merged(orders.former_rosters, old, new)
    for key in reconcile.with_resources(area.stored, new):
        area.disruptions.clear(key, "It is no longer part of the railway")
    area.index_rosters()
    if old.rosters != new.rosters:
        area.planning["locomotive"].void()
    for name, roster in new.rosters.items():
        is_changed = (
            old.rosters.get(name) != roster or old.locomotives[name] != new.locomotives[name]
        )
        if old.window != (0, 0) and is_changed:
            area.wake("locomotive", name)
    for name in new.warehouses if old.window != (0, 0) else ():
        area.wake("warehouse", name)


def _merged(changed: dict[str, Roster], old: Resources, new: Resources) -> dict[str, Roster]:
    """A duty that is published anew, or for another locomotive, takes no notice of plans."""
    owners, before = _owners(new), _owners(old)

    def is_kept(duty: Duty) -> bool:
        if not duty.task:
            return duty.inspection >= new.window[0]
        exists = duty.task in new.run_of or duty.task in new.deadheads
        return exists and owners.get(duty) == before.get(duty)

    def added(name: str) -> list[Duty]:
        known = set(old.rosters[name].duties) if name in old.rosters else set()
        return [duty for duty in new.rosters[name].duties if duty not in known]

    merged = {}
    for name, roster in changed.items():
        if name in new.rosters and roster.handover in new.rosters:
            # Whoever ends on a locomotive's handover goes on with that one's later days.
            duties = list(filter(is_kept, roster.duties))
            duties += [d for d in added(name) if new.published_start(d) < old.window[1]]
            duties += [d for d in added(roster.handover) if new.published_start(d) >= old.window[1]]
            duties = _in_order(duties, roster.duties, new)
            if replace(roster, duties=duties, start=None) != new.rosters[name] or not duties:
                merged[name] = replace(roster, duties=duties)
    return merged


def _in_order(duties: list[Duty], planned: list[Duty], resources: Resources) -> list[Duty]:
    """A plan's duties keep their order, and each new one goes in by its published start."""
    ordered = [duty for duty in duties if duty in planned]
    for duty in (duty for duty in duties if duty not in planned):
        start = resources.published_start(duty)
        later = (at for at, other in enumerate(ordered) if resources.published_start(other) > start)
        ordered.insert(next(later, len(ordered)), duty)
    return ordered


def _owners(resources: Resources) -> dict[Duty, str]:
    return {duty: name for name, roster in resources.rosters.items() for duty in roster.duties}
