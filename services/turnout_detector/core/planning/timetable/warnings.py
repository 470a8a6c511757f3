"""The guesses on which a timetable problem rests, in a dispatcher's words."""

from collections.abc import Iterator, Sequence

from turnout.railway.model import Run
from turnout.railway.occupancy import Occupancy
from turnout_detector.core.area import AreaState
from turnout_detector.core.planning.guesses import guessed_ends, listed
from turnout_detector.core.planning.timetable.legs import Leg
from turnout_detector.core.planning.timetable.placement import Placement
from turnout_detector.core.railway.spans import HOUR_S
from turnout_detector.core.state.disruptions import TIMETABLE

_MOST_SECTIONS = 4
_MOST_TRAINS = 20


def of_limit(area: AreaState, valid_until: int | None) -> Iterator[str]:
    if valid_until is not None:
        yield (
            f"The plan holds until {area.clock_time(valid_until)}. It does not allow for the "
            "trains that come after that, and a new plan will."
        )


def of_outages(area: AreaState, sections: Sequence[str]) -> Iterator[str]:
    for section in sections:
        yield from guessed_ends(area, section)
        for run in area.outages.holders(section):
            hold, end = area.facts.holds[run], area.outages.hold_end(run, area.now)
            train, there = area.forecaster.label(run), where(area, section)
            if len(hold.sections) > 1:
                state = f"is in no timetable, and may be {there}"
            elif hold.why != "standing":
                why = "is cancelled" if hold.why == "cancelled" else "is in no timetable"
                state = f"{why}, and stands {there}"
            elif end != hold.until:
                state = f"stands {there} with no known end"
            elif len(hold.tracks) > 1:
                state = f"stands {there}"
            else:
                continue
            tracks = "every track that it may be on" if len(hold.tracks) > 1 else "its track"
            yield (
                f"Train {train} {state}. The plan assumes that it holds {tracks} until "
                f"{area.clock_time(end)}, and only a report frees it."
            )


def of_stranded(area: AreaState, stranded: list[Leg], arrived: list[str]) -> Iterator[str]:
    forecaster = area.forecaster
    for leg in stranded:
        there = where(area, leg.route.sections[max(leg.progress.point, leg.route.first)])
        yield (
            f"Train {forecaster.label(leg.run)} is {there}, and could not be planned. "
            "The plan keeps others off its track for a while, and then takes it to have gone."
        )
    for run in arrived:
        route, point = forecaster.route(run), forecaster.progress(run).point
        yield (
            f"Train {forecaster.label(run)} has not been reported off "
            f"{area.network.name(route.sections[point])}. The plan takes it to have arrived, since "
            "another train has entered from the far end."
        )


def of_planned_trains(
    area: AreaState, legs: list[Leg], placements: dict[str, Placement]
) -> Iterator[str]:
    forecaster, name = area.forecaster, area.network.name
    unseen, unplaced = [], []
    for leg in legs:
        progress, route, train = leg.progress, leg.route, forecaster.label(leg.run)
        there = where(area, route.sections[max(progress.point, route.first)])
        if progress.doubted or progress.doubted_place:
            place = route.place(progress.doubted.point) if progress.doubted else None
            yield (
                f"Train {train} was reported at {name(place or progress.doubted_place)}, which "
                f"does not fit its other reports. The plan takes it to be {there}."
            )
        if leg.run in area.facts.unscheduled:
            yield (
                f"Train {train} is in no timetable. The plan expects it to go on to "
                f"{name(route.destination)}."
            )
        elif progress.diverted and progress.point < progress.diverted[1]:
            rejoins = name(route.place(progress.diverted[1]))
            yield f"Train {train} has left its route. The plan expects it to go on to {rejoins}."
        if leg.run in area.facts.holds:
            continue
        overdue_s = forecaster.overdue_s(leg.run, progress, area.watermark)
        if progress.standing_since:
            yield f"Train {train} was last reported standing {there}. The plan expects it to go on."
        elif progress.point >= 0 and not progress.times and not progress.estimates:
            unseen.append(train)
        elif progress.times and overdue_s >= area.limits.stopped_s:
            yield (
                f"Train {train} has not been seen to move since {area.clock_time(progress.time)}. "
                f"The plan takes it to be {there} still, and expects it to go on."
            )
        if leg.run in placements and placements[leg.run].guessed and progress.times:
            unplaced.append(f"{train} on track {placements[leg.run].track} {there}")
    if unseen:
        yield f"No position has come for {_trains(unseen)}, taken to have run to time so far."
    if unplaced:
        yield f"No feed gives some trains' tracks. The plan assumes {listed(unplaced)}."


def of_trains_left_out(area: AreaState, sections: Sequence[str], legs: list[Leg]) -> Iterator[str]:
    if TIMETABLE in area.disruptions.open:
        yield "The timetable has run out, so the plan knows nothing of later trains."
    forecaster, used, planned = area.forecaster, set(sections), {leg.run for leg in legs}
    for run, tracking in area.stored.tracking.items():
        if tracking.lost and run not in area.facts.holds:
            route, progress = forecaster.route(run), area.facts.runs[run]
            if (
                section := route.sections[progress.point]
            ) in used and section in area.network.tracks:
                yield (
                    f"Train {forecaster.label(run)} was last reported {where(area, section)} at "
                    f"{area.clock_time(progress.heard)}. The plan takes it to have gone."
                )
    since = max(area.facts.listening_since, area.now - area.limits.lost_s)
    spans = area.runs.starting(since, area.now) if area.facts.listening_since else ()
    due = (span.id for span in spans if span.id not in planned and span.end > area.now - HOUR_S)
    absent = [
        forecaster.label(run)
        for run in due
        if forecaster.progress(run).point < 0
        and not forecaster.is_running(run, forecaster.progress(run))
        and forecaster.route(run).runs
        and not used.isdisjoint(forecaster.route(run).sections)
    ]
    if absent:
        yield f"The plan leaves out {_trains(absent)}, long overdue to start and not reported."


def of_detours(area: AreaState, legs: list[Leg]) -> Iterator[str]:
    lines = [
        area.network.name(detour.route.sections[step])
        for detour in (detour for leg in legs for detour in leg.detours)
        for step in detour.route.line_steps(detour.steps.start, detour.steps.stop)
        if not area.network.ways.is_timed(detour.route.place(step), detour.route.place(step + 1))
    ]
    if lines:
        yield (
            f"No train of the timetable uses {listed(lines, _MOST_SECTIONS)}, so the running times "
            "of a diversion there are estimated."
        )


def of_timetable(area: AreaState, legs: list[Leg]) -> Iterator[str]:
    """Where, within the hour, the problem's trains would clash even with nothing wrong."""
    published = Occupancy(area.network.layout)
    for leg in legs:
        if leg.run not in area.orders.ways and not area.runs.is_changed(leg.run):
            soon = [step for step in leg.steps[1:] if leg.free[step] < area.now + HOUR_S]
            published.add_run(Run(leg.route.train, leg.route.calls), steps=soon)
    if places := [area.network.name(clash.section) for clash in published.clashes()]:
        yield (
            f"The published timetable does not fit the layout at {listed(places, _MOST_SECTIONS)}. "
            "Orders there may be due to that, and not to any disruption."
        )


def of_layout(area: AreaState, sections: Sequence[str]) -> Iterator[str]:
    network = area.network
    assumed = [
        network.name(section)
        for section in sorted(sections, key=lambda s: s not in area.outages.barred)
        if network.sections[section].assumed
        or any(t.assumed for t in network.tracks.get(section, ()))
    ]
    if assumed:
        yield (
            f"The layout of {listed(assumed, _MOST_SECTIONS)} is assumed, so the plan may count "
            "on tracks or signals that are not there."
        )


def where(area: AreaState, section: str) -> str:
    if not section:
        return "off this railway"
    return f"{'at' if area.network.is_place(section) else 'on'} {area.network.name(section)}"


def _trains(labels: list[str]) -> str:
    return f"train{'s' * (len(labels) > 1)} {listed(labels, _MOST_TRAINS)}"
