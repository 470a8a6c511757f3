"""The re-routing problem: the yards, their trains and shipments, and the trains worth moving."""

from itertools import pairwise

from turnout.contracts.pins import DestinationPin, Pin
from turnout.contracts.rerouting import (
    ManifestTrain,
    RerouteCandidate,
    RerouteOption,
    ReroutingPlan,
    ReroutingProblem,
    Terminal,
    TerminalOutage,
)
from turnout.railway.rows import YardRow
from turnout_detector.core.area import AreaState
from turnout_detector.core.detection.crews import relief_point
from turnout_detector.core.forecast.diversions import Diversion, diversion
from turnout_detector.core.forecast.yards import rate_during, yard_load, yard_outages
from turnout_detector.core.planning.guesses import guessed_ends
from turnout_detector.core.planning.handler import live_plan
from turnout_detector.core.planning.rerouting.shipments import Whereabouts
from turnout_detector.core.railway.routes import seconds

_MOST_CANDIDATES = 16
_MOST_OPTIONS = 6


def build(area: AreaState) -> ReroutingProblem | None:
    """None if no train can be sent anywhere else, or nothing is on its way."""
    network, settings, now = area.network, area.network.config.rerouting, area.now
    planning, end = area.planning["rerouting"], now + max(settings.horizon_s, 1)
    yards = [row for name, row in network.yards.items() if area.coordinates(name)]
    trains = _trains(area, end)
    shipments = Whereabouts(area, trains).shipments(end)
    outages = [outage for row in yards for outage in _outages(area, row)]
    troubled_until = {row.id: _troubled_until(area, row.id) for row in yards}
    pins = {
        p.train: p for p in planning.pins if isinstance(p, DestinationPin) and p.train in trains
    }
    candidates = _candidates(area, trains, troubled_until, pins)
    if not shipments or not candidates:
        return None
    previous = live_plan(area, "rerouting")
    kept: list[Pin] = [*_committed(area, candidates), *pins.values()]
    return ReroutingProblem(
        name=f"{network.config.name}, yards, {network.time(now):%Y-%m-%d %H:%M}",
        time_zone=network.config.time_zone,
        warnings=[w for row in yards for w in guessed_ends(area, row.id)],
        start=network.time(now),
        end=network.time(end),
        penalty_h=settings.penalty_h,
        terminals=[
            Terminal(
                id=row.id,
                name=network.name(row.id),
                cars_per_h=row.cars_per_h,
                slowdown_per_car=row.slowdown_per_car,
            )
            for row in yards
        ],
        outages=outages,
        trains=list(trains.values()),
        shipments=shipments,
        candidates=candidates,
        pins=kept,
        previous=previous if isinstance(previous, ReroutingPlan) else None,
    )


def _outages(area: AreaState, yard: YardRow) -> list[TerminalOutage]:
    """A problem's outages may not overlap, so where two do the lower rate holds."""
    spans = [
        (outage.start, area.outages.end(outage, area.now), rate_during(outage, yard.cars_per_h))
        for outage in yard_outages(area.facts, yard.id)
    ]
    found, time = [], area.network.time
    for start, end in pairwise(sorted({instant for span in spans for instant in span[:2]})):
        if rates := [rate for begins, ends, rate in spans if begins <= start and end <= ends]:
            found.append(
                TerminalOutage(
                    terminal=yard.id, start=time(start), end=time(end), cars_per_h=min(rates)
                )
            )
    return found


def _troubled_until(area: AreaState, yard: str) -> int:
    """Working off what piles up in an outage takes about as long again."""
    now, load = area.now, yard_load(area.network, area.facts, yard, area.now)
    ends = [
        2 * area.outages.end(outage, now) - max(outage.start, now)
        for outage in yard_outages(area.facts, yard)
    ]
    if load and f"backlog:{yard}" in area.disruptions.open:
        ends.append(now + round(load.backlog / max(load.cars_per_h, 1) * 3600))
    return max(ends, default=0)


def _trains(area: AreaState, end: int) -> dict[str, ManifestTrain]:
    """The trains to come, and one more for each link that none of those serves."""
    forecaster, now, time = area.forecaster, area.now, area.network.time
    trains, spare = {}, {}
    for run, scheduled in area.resources.manifest_runs.items():
        origin, destination = scheduled.origin, scheduled.destination
        if not area.coordinates(origin):
            continue
        route, progress = forecaster.route(run), forecaster.progress(run)
        departure, arrival = scheduled.start, max(scheduled.end, scheduled.start + 1)
        cutoff, capacity = departure - route.train.cutoff_s, route.train.capacity_cars or 0
        to_come = departure <= end and forecaster.is_running(run, progress)
        if to_come and not progress.cancelled:
            times = forecaster.forecast(run, route.timetable, outages_hold=False)
            way_home = route.destination != destination and diversion(forecaster, run, destination)
            arrival = way_home.arrival if way_home else times[route.last]
            if progress.point > 0:
                departure = min(progress.times.get(1, departure), now - 1)
                cutoff = min(cutoff, departure)
            else:
                departure = times[1]
                cutoff = departure - route.train.cutoff_s
                cutoff = cutoff if progress.load else max(cutoff, now)
            arrival = max(arrival, departure + 1, now)
        elif (origin, destination) in spare:
            continue
        else:
            shift = max(arrival - now + 1, 0) if departure <= end else 0
            cutoff, departure, arrival = cutoff - shift, departure - shift, arrival - shift
            spare[origin, destination] = run
        trains[run] = ManifestTrain(
            id=run,
            number=forecaster.label(run),
            origin=origin,
            destination=destination,
            departure=time(departure),
            arrival=time(arrival),
            capacity=capacity,
            cutoff=time(cutoff),
        )
    spares = set(spare.values())
    served = {(t.origin, t.destination) for run, t in trains.items() if run not in spares}
    for link in served & spare.keys():
        del trains[spare[link]]
    return trains


def _candidates(
    area: AreaState,
    trains: dict[str, ManifestTrain],
    troubled_until: dict[str, int],
    pins: dict[str, DestinationPin],
) -> list[RerouteCandidate]:
    """The trains next due at a troubled yard, each with the yards that it can reach soonest."""
    forecaster, now, candidates = area.forecaster, area.now, []
    yards = [name for name in area.network.yards if area.coordinates(name)]
    proposed, longest_detour_s = 0, area.network.config.rerouting.longest_detour_s
    for train in sorted(trains.values(), key=lambda train: train.arrival):
        run, arrival = train.id, seconds(train.arrival)
        route = forecaster.route(run)
        required = run in pins or route.destination != train.destination
        due = arrival <= troubled_until.get(train.destination, 0) and proposed < _MOST_CANDIDATES
        if arrival < now or not (required or due):
            continue
        chosen = {route.destination, *([pins[run].destination] if run in pins else [])}
        ways = sorted(
            (yard not in chosen, max(way.arrival, seconds(train.departure) + 1, now), yard)
            for yard in yards
            if yard not in (train.origin, train.destination)
            and (way := diversion(forecaster, run, yard))
            and (yard in chosen or way.arrival <= arrival + longest_detour_s)
            and (yard in chosen or _is_within_hours(area, run, way))
        )
        options = [
            RerouteOption(terminal=yard, arrival=area.network.time(time))
            for _, time, yard in ways[:_MOST_OPTIONS]
        ]
        if options:
            candidates.append(RerouteCandidate(train=run, options=options))
            proposed += not required
    return candidates


def _is_within_hours(area: AreaState, run: str, way: Diversion) -> bool:
    """Whether the crew is relieved on this way, or reaches its end, before its hours do."""
    route = area.forecaster.route_along(run, way.places)
    if route.train.crew_until is None:
        return True
    point, times = relief_point(route), area.forecaster.forecast(run, route.timetable, route)
    return area.forecaster.progress(run).point >= point or times[point] <= seconds(
        route.train.crew_until
    )


def _committed(area: AreaState, candidates: list[RerouteCandidate]) -> list[DestinationPin]:
    """A train that has turned off its own way is not turned again, unless its new yard closes."""
    pinned = {p.train for p in area.planning["rerouting"].pins if isinstance(p, DestinationPin)}
    pins, forecaster = [], area.forecaster
    for run in (candidate.train for candidate in candidates if candidate.train not in pinned):
        route, own = forecaster.route(run), area.runs.route(run)
        behind = forecaster.progress(run).point + 1
        terminal = route.destination
        has_turned = (
            route.sections[:behind] != own.sections[:behind] and terminal != own.destination
        )
        if has_turned and terminal not in area.outages.barred:
            pins.append(DestinationPin(train=run, destination=terminal))
    return pins
