"""What ties a problem's trains to each other and to the clock: connections and crews' hours."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from turnout.contracts.timetable import Connection, Deadline
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection.crews import relief_point
from turnout_detector.core.forecast.connections import LOCOMOTIVE, Link
from turnout_detector.core.planning.timetable.legs import Leg


@dataclass
class Links:
    connections: list[Connection] = field(default_factory=list)
    not_before: dict[str, dict[int, int]] = field(default_factory=dict)
    """By run and point: the waits for what comes from outside the problem."""
    awaiting: list[str] = field(default_factory=list)
    """The runs that wait for locomotives which may yet be exchanged."""
    warnings: list[str] = field(default_factory=list)

    def wait(self, run: str, point: int, time: int) -> None:
        limits = self.not_before.setdefault(run, {})
        limits[point] = max(time, limits.get(point, 0))


def links_of(area: AreaState, legs: list[Leg], *, relaxed: bool) -> Links:
    links, connections, by_run = Links(), area.connections(), {leg.run: leg for leg in legs}
    for leg in legs:
        departure = leg.route.first + 1
        if leg.progress.point < departure and departure in leg.steps:
            _wait_for_locomotive(area, leg, links)
        for link in connections.into(leg.run):
            calls = leg.route.calls_at.get(link.place, ())
            point = leg.route.departure(calls[0]) if calls else -1
            if point <= max(leg.progress.point, leg.steps.start) or point not in leg.steps:
                continue
            ready, feeder = connections.ready_at(link), by_run.get(link.from_run)
            if ready is None:
                links.warnings += _lost(area, link)
            elif not _is_waited_for(area, leg, link, ready - leg.free[point], links):
                continue
            elif feeder and link.place in feeder.sections[1:] and not relaxed:
                links.connections.append(
                    Connection(
                        from_train=link.from_run,
                        to_train=link.to_run,
                        section=link.place,
                        gap_s=link.gap_s,
                        cost=link.cost_s,
                        reason=link.reason,
                    )
                )
            elif (
                link.cost_s is None
                or (ready - leg.free[point]) * leg.route.train.weight <= link.cost_s
            ):
                links.wait(leg.run, point, ready)
    links.connections = list(dict.fromkeys(links.connections))
    return links


def deadlines(area: AreaState, legs: list[Leg]) -> Iterator[Deadline]:
    """Where relief lies beyond the leg, the train must leave the area in time to get there."""
    for leg in legs:
        until, point = leg.route.train.crew_until, relief_point(leg.route)
        last = min(point, leg.steps[-1] - leg.route.is_line(leg.steps[-1]))
        if until and last > max(leg.steps.start, leg.progress.point):
            yield Deadline(
                train=leg.run,
                section=leg.route.sections[last],
                by=area.network.time(int(until.timestamp()) - leg.free[point] + leg.free[last]),
                cost=area.network.config.timetable.crew_cost_s,
                reason="the crew's hours",
            )


def _is_waited_for(area: AreaState, leg: Leg, link: Link, wait_s: int, links: Links) -> bool:
    """Where locomotive plans come into force by themselves, one is about to find the train another
    locomotive or ask for a later departure. A long wait is then no order that would last."""
    if link.reason != LOCOMOTIVE or wait_s <= area.limits.locomotive_late_s:
        return True
    if leg.run in area.orders.put_off:
        return True
    if area.network.config.locomotive.acceptance == "automatic":
        return False
    links.awaiting.append(leg.run)
    return True


def _wait_for_locomotive(area: AreaState, leg: Leg, links: Links) -> None:
    run, departure = leg.run, leg.route.first + 1
    if run in area.orders.put_off:
        links.wait(run, departure, area.orders.put_off[run])
    elif run in area.resources.tasks_of and run not in area.haulers:
        links.warnings.append(f"Train {area.forecaster.label(run)} has no locomotive yet.")
    for name in area.haulers.get(run, ()):
        condition = area.facts.locomotives.get(name)
        if condition is None or condition.status != "failed":
            continue
        repaired = Link("", run, leg.route.origin, reason=LOCOMOTIVE)
        if condition.until <= area.now:
            links.warnings.append(
                f"The locomotive of train {area.forecaster.label(run)}, {name}, has failed. The "
                "plan assumes that the train gets another."
            )
        elif _is_waited_for(area, leg, repaired, condition.until - leg.free[departure], links):
            links.wait(run, departure, condition.until)


def _lost(area: AreaState, link: Link) -> list[str]:
    if area.forecaster.route(link.from_run).runs or link.reason == LOCOMOTIVE:
        return []
    first, second = map(area.forecaster.label, link[:2])
    return [f"Train {first} is cancelled, so the plan does not have train {second} wait for it."]
