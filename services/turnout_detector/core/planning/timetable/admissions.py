"""When a struggling yard can take each train: once its backlog has fallen far enough."""

from collections.abc import Iterator

from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.outages import expected_end
from turnout_detector.core.forecast.yards import yard_load, yard_outages
from turnout_detector.core.planning.timetable.legs import Leg


def admissions(area: AreaState, legs: list[Leg]) -> Iterator[tuple[Leg, int]]:
    """For those that have to wait."""
    now = area.now
    for yard, reported in area.facts.backlogs.items():
        load = yard_load(area.network, area.facts, yard, now)
        outages = [outage for outage in yard_outages(area.facts, yard) if outage.start <= now]
        is_struggling = outages or f"backlog:{yard}" in area.disruptions.open
        if load is None or not is_struggling or any(outage.bars for outage in outages):
            continue
        ends = [area.outages.end(outage, now) for outage in outages]
        latest = max(ends, default=expected_end(reported.time, 0, now, area.limits.outage_s))
        backlog, time, per_s = load.backlog, now, max(load.cars_per_h, 1e-3) / 3600
        inbound = [
            leg
            for leg in legs
            if leg.steps[-1] == leg.route.last
            and leg.sections[-1] == yard
            and leg.route.train.capacity_cars is not None
        ]
        for leg in sorted(inbound, key=lambda leg: leg.free[leg.route.last]):
            relieved = min(time + round((backlog - load.admissible) / per_s), latest)
            arrival = max(leg.free[leg.route.last], relieved, time)
            if arrival > leg.free[leg.route.last]:
                yield leg, arrival
            aboard = leg.progress.load.ids if leg.progress.load else ()
            rows = map(area.runs.tables.shipment, aboard)
            cars = sum(row.cars for row in rows if row)
            backlog, time = max(backlog - (arrival - time) * per_s, 0) + cars, arrival
