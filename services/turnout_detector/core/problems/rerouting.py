"""The re-routing problem: the yards, their trains and shipments, and the trains worth moving."""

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
from turnout_detector.core.diversions import diversion
from turnout_detector.core.forecast import Outlook
from turnout_detector.core.memory import Need
from turnout_detector.core.outages import span, yard_load
from turnout_detector.core.problems.shipments import Whereabouts
from turnout_detector.core.routes import seconds
from turnout_detector.core.scene import AreaState

_MOST_CANDIDATES = 16
_MOST_OPTIONS = 6


def build(state: AreaState, outlook: Outlook, _: Need, now: int) -> ReroutingProblem | None:
    """None if no train can be sent anywhere else, or nothing is on its way."""
    network, settings = state.network, state.network.config.rerouting
    desk, end = state.memory.desks["rerouting"], now + max(settings.horizon_s, 1)
    yards = [row for name, row in network.yards.items() if state.is_ours(name)]
    trains = _trains(state, outlook, now, end)
    shipments = Whereabouts(state, outlook, trains, now).shipments(end)
    outages, troubled_until = [], {}
    for row in yards:
        status, load = outlook.facts.yards.get(row.id), yard_load(outlook.facts, row.id, network)
        if status is None or load is None:
            continue
        start, over = span(status, now, network)
        if status.status != "open":
            rate = 0 if status.status == "closed" else load.cars_per_h
            begins, ends = network.time(start), network.time(over)
            outages.append(TerminalOutage(terminal=row.id, start=begins, end=ends, cars_per_h=rate))
            # Working off what has piled up takes about as long again.
            troubled_until[row.id] = over + (over - max(start, now))
        elif f"yard:{row.id}" in state.ledger.cases:
            troubled_until[row.id] = now + round(load.backlog / max(load.cars_per_h, 1) * 3600)
    pins = {p.train: p for p in desk.pins if isinstance(p, DestinationPin) and p.train in trains}
    candidates = _candidates(state, outlook, trains, troubled_until, pins, now)
    if not shipments or not candidates:
        return None
    previous = desk.in_force.plan if desk.in_force else None
    kept: list[Pin] = [*_committed(state, outlook, candidates, now), *pins.values()]
    return ReroutingProblem(
        name=f"{network.config.name}, yards, {network.time(now):%Y-%m-%d %H:%M}",
        time_zone=network.config.time_zone,
        start=network.time(now),
        end=network.time(end),
        penalty_h=settings.penalty_h,
        terminals=[
            Terminal(id=row.id, cars_per_h=row.cars_per_h, slowdown_per_car=row.slowdown_per_car)
            for row in yards
        ],
        outages=outages,
        trains=list(trains.values()),
        shipments=shipments,
        candidates=candidates,
        pins=kept,
        previous=previous if isinstance(previous, ReroutingPlan) else None,
    )


def _trains(state: AreaState, outlook: Outlook, now: int, end: int) -> dict[str, ManifestTrain]:
    """The trains to come, and one more for each link that none of those serves."""
    time, trains, spare = state.network.time, {}, {}
    for run, scheduled in state.resources.manifest_runs.items():
        origin, destination = scheduled.place(0), scheduled.place(scheduled.last)
        if not state.is_ours(origin):
            continue
        route, progress = outlook.route(run), outlook.progress(run, now)
        departure, arrival = scheduled.start, max(scheduled.end, scheduled.start + 1)
        cutoff, capacity = departure - route.train.cutoff_s, route.train.capacity_cars or 0
        to_come = departure <= end and outlook.is_running(run, progress, now)
        if to_come and not progress.cancelled:
            times = outlook.forecast(run, now, route.timetable, outages_hold=False)
            way_home = route is not scheduled and diversion(outlook, run, destination, now)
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
    state: AreaState,
    outlook: Outlook,
    trains: dict[str, ManifestTrain],
    troubled_until: dict[str, int],
    pins: dict[str, DestinationPin],
    now: int,
) -> list[RerouteCandidate]:
    """The trains next due at a troubled yard, each with the yards that it can reach soonest."""
    diverted, candidates = state.memory.orders.diversions, []
    yards = [name for name in state.network.yards if state.is_ours(name)]
    proposed, longest_detour_s = 0, state.network.config.rerouting.longest_detour_s
    for train in sorted(trains.values(), key=lambda train: train.arrival):
        run, arrival = train.id, seconds(train.arrival)
        required = run in pins or run in diverted
        due = arrival <= troubled_until.get(train.destination, 0) and proposed < _MOST_CANDIDATES
        if arrival < now or not (required or due):
            continue
        route = outlook.route(run)
        chosen = {route.place(route.last), *([pins[run].destination] if run in pins else [])}
        ways = sorted(
            (yard not in chosen, max(way.arrival, seconds(train.departure) + 1, now), yard)
            for yard in yards
            if yard not in (train.origin, train.destination)
            and (way := diversion(outlook, run, yard, now))
            and (yard in chosen or way.arrival <= arrival + longest_detour_s)
        )
        options = [
            RerouteOption(terminal=yard, arrival=state.network.time(time))
            for _, time, yard in ways[:_MOST_OPTIONS]
        ]
        if options:
            candidates.append(RerouteCandidate(train=run, options=options))
            proposed += not required
    return candidates


def _committed(
    state: AreaState, outlook: Outlook, candidates: list[RerouteCandidate], now: int
) -> list[DestinationPin]:
    """A train that has turned off its own way is not turned again, unless its new yard closes."""
    pinned = {
        p.train for p in state.memory.desks["rerouting"].pins if isinstance(p, DestinationPin)
    }
    pins = []
    for run in (candidate.train for candidate in candidates if candidate.train not in pinned):
        route, own = outlook.route(run), state.network.routes[run]
        behind = outlook.progress(run, now).point + 1
        terminal = route.place(route.last)
        if route.sections[:behind] != own.sections[:behind] and terminal not in outlook.out_of_use:
            pins.append(DestinationPin(train=run, destination=terminal))
    return pins
