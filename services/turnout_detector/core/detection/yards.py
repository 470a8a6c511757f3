"""A yard that is closed or slowed, or has a backlog that it cannot clear."""

import math

from turnout.wording import duration
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection import outages
from turnout_detector.core.forecast.yards import YardLoad, yard_load, yard_outages
from turnout_detector.core.state.disruptions import FEED, Finding
from turnout_detector.core.state.outages import Outage

_RELIEVED = 0.75
"""A backlog is over at this share of the size at which it opened."""
_REROUTE_AGAIN_S = 1800
"""While a yard is in trouble, which trains are worth moving changes with their loads and delays."""


def judge(area: AreaState, yard: str) -> None:
    if area.name not in area.areas.around[yard] and not area.coordinates(yard):
        return
    troubles, key = yard_outages(area.facts, yard), f"backlog:{yard}"
    load = yard_load(area.network, area.facts, yard, area.now)
    was_troubled = key in area.stored.planned_for
    changed = outages.report(area, "yard", yard, troubles, _outage_finding)
    overloaded = load is not None and load.backlog > load.bearable * (
        _RELIEVED if was_troubled else 1
    )
    if load and overloaded and not any(outage.start <= area.now for outage in troubles):
        finding = _backlog_finding(area, yard, load)
        episode = area.facts.backlogs[yard].reported
        if area.disruptions.report(key, finding, episode=episode, ours=finding.area == area.name):
            changed = area.disruptions.id_of(key)
    else:
        state = "is part of its outage" if overloaded else "has been worked off"
        cleared = area.disruptions.clear(key, f"The backlog of {area.network.name(yard)} {state}")
        changed = changed or cleared
    if load and overloaded:
        area.stored.planned_for[key] = str(_size(load))

    reroutes = area.coordinates(yard) and yard in area.network.yards
    is_wanted = troubles or overloaded or area.planning["rerouting"].in_force
    if outages.keep_planned(area, yard, changed) and reroutes and is_wanted:
        area.trigger("rerouting", "overtakes", changed)
    elif reroutes and (troubles or overloaded) and FEED not in area.disruptions.open:
        asked = area.planning["rerouting"].request
        if asked is None or area.now >= asked.time + _REROUTE_AGAIN_S:
            area.trigger("rerouting", "revised")
    if reroutes and (troubles or overloaded):
        area.wake("yard", yard, area.now + _REROUTE_AGAIN_S)


def _size(load: YardLoad | None) -> int:
    """A backlog is news when it has changed by half, and not car by car."""
    return round(math.log(load.backlog, 1.5)) if load and load.backlog > load.bearable / 2 else 0


def _outage_finding(area: AreaState, yard: str, tracks: list[Outage]) -> Finding:
    outage, load = tracks[0], yard_load(area.network, area.facts, yard, area.now)
    condition: str = outage.kind
    if outage.cars_per_h is not None:
        condition += f" to {outage.cars_per_h:g} cars an hour"
    text, size = outages.tense(area, outage, condition), 0
    if load and load.backlog and outage.start <= area.now:
        text += f"; {load.backlog:.0f} cars are waiting"
        size = _size(load) * (load.backlog > load.bearable)
    return Finding(
        type="yard_closed" if outage.bars else "yard_slowed",
        severity="critical" if outage.bars else "major",
        text=f"{area.network.name(yard)} {text}",
        started=outage.start,
        area=area.network.area_of[yard],
        level=repr((outage.start, outage.start > area.now, outage.until, outage.cars_per_h, size)),
        until=outage.until,
        place=yard,
        cause=outage.cause,
    )


def _backlog_finding(area: AreaState, yard: str, load: YardLoad) -> Finding:
    work = duration(load.backlog / load.cars_per_h * 3600) if load.cars_per_h else "no end"
    return Finding(
        type="yard_backlog",
        severity="major",
        text=f"{area.network.name(yard)} has a backlog of {load.backlog:.0f} cars: {work} of work",
        started=area.facts.backlogs[yard].time,
        area=area.network.area_of[yard],
        level=str(_size(load)),
        place=yard,
    )
