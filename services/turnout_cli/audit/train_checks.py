"""No train is sent onto a track that another holds, and none is left out without a warning."""

import math
from collections.abc import Iterator, Sequence

from turnout_cli.audit.case import Case, Fault
from turnout_cli.audit.journeys import Journey, Sighting
from turnout_cli.audit.paths import Stay, section_of
from turnout_cli.audit.routes import Route, seconds
from turnout_cli.audit.track_checks import sends

_AHEAD_S = 20 * 60
"""How far ahead a train that a plan leaves out is followed. Further on, forecasts may differ."""
_SOON_S = 5 * 60
"""A train that is overdue may have gone unreported, but to count on that so soon is a guess."""
_OVERLAP_S = 60
"""For how long a train that is left out and a planned one must need the same track."""


def trains(case: Case) -> Iterator[Fault]:
    """Where a train's reports allow two readings, a plan may rest on either."""
    planned = case.paths.by_train
    for journey in case.evidence.journeys.values():
        if journey.route.run not in planned and journey.route.coupled_to in planned:
            continue
        readings = [list(_faults(case, journey, sighting)) for sighting in journey.readings]
        if readings and all(readings):
            yield from readings[0]
    for route in case.evidence.due_to_start(case.now, case.now + _AHEAD_S):
        if route.run not in planned and route.coupled_to not in planned:
            yield from _in_its_way(case, route, 0, route.calls[0].departure)


def _faults(case: Case, journey: Journey, here: Sighting) -> Iterator[Fault]:
    section = section_of(here, case.evidence.timetable)
    if journey.is_over(here) or section is None:
        return
    due = _due_to_leave(case, journey, here)
    overdue_s = case.now - due
    stuck = journey.stranded or (here.standing and (here.until is None or overdue_s > 0))
    may_have_gone = not (stuck or here.standing)
    if may_have_gone and overdue_s > case.railway.config.thresholds.lost_s:
        return
    if case.tracks(section) and section in case.paths.by_section:
        for fault in _onto_its_track(case, journey, here, section, None if stuck else due):
            if not (may_have_gone and _must_have_left(case, section, here)):
                yield fault
    runs_on = here.on_route and not stuck and overdue_s <= 0 and journey.ends_at is None
    if runs_on and journey.route.run not in case.paths.by_train:
        yield from _in_its_way(case, journey.route, here.call + here.left, due)


def _due_to_leave(case: Case, journey: Journey, here: Sighting) -> int:
    """The soonest that a train can be out of its section, going by its last report."""
    since = max(min(here.time, case.now), here.until or 0)
    call = journey.route.calls[here.call] if here.on_route else None
    if not here.left:
        return max(since, call.departure if call and (call.stop or here.call == 0) else 0)
    run_s = case.evidence.timetable.quickest_s(here.place, here.towards)
    return since + round(run_s * (1 - (here.fraction or here.standing)))


def _must_have_left(case: Case, section: str, here: Sighting) -> bool:
    """Feeds miss arrivals. A train is not where another has since been reported in its place."""
    one_track, in_blocks = len(case.tracks(section)) == 1, case.paths.blocks[section] > 1
    return any(
        other.time > here.time
        and section_of(other, case.evidence.timetable) == section
        and (one_track or (here.track is not None and other.track == here.track))
        and not (in_blocks and other.place == here.place)
        for journey in case.evidence.journeys.values()
        for other in journey.readings
    )


def _onto_its_track(
    case: Case, journey: Journey, here: Sighting, section: str, due: int | None
) -> Iterator[Fault]:
    """`due` is None for a train that stands with no known end."""
    run, names = journey.route.run, journey.route.names
    own = [] if journey.stranded else case.paths.present_stays(run, section)
    tracks = case.tracks(section)
    if here.track in tracks or own:
        tracks = [here.track if here.track in tracks else own[0].track or ""]
    moving = here.left and not here.standing and due is not None
    if own and moving and (own[0].track in tracks or case.paths.blocks[section] > 1):
        return  # The plan has it where it is, and its own stays keep the others off.
    others = [stay for stay in _in_its_block(case, section, here) if stay.train != run]
    if own:
        held_until = max(own[0].leave, here.until or 0)
    elif due is None:
        held_until = case.assumed_end(section, here.track, case.now) or 2**62
    else:
        held_until = due
    soon = max(held_until, case.now + _SOON_S)
    stands = "stands" if due is None or here.standing or not here.left else "is"
    if held_until > case.now and (stay := _leaves_no_track(others, tracks, case.now, held_until)):
        text = f"{sends(case, stay)}, where {run} {stands}"
        yield Fault("occupied", stay.train, section, text)
    elif case.warns_of(*names):
        return
    elif due is None and (stay := _leaves_no_track(others, tracks, case.now, math.inf)):
        text = f"{sends(case, stay)}, where {run} stands with no known end, and no warning says so"
        yield Fault("unwarned", stay.train, section, text)
    elif not own and (stay := _leaves_no_track(others, tracks, case.now, soon)):
        text = f"{sends(case, stay)}, where {run} was last reported, and does not mention {run}"
        yield Fault("left_out", run, section, text)


def _in_its_block(case: Case, section: str, here: Sighting) -> list[Stay]:
    """For each passage of a section, the stay in which it can no longer have missed the train."""
    stays, count = case.paths.by_section[section], case.paths.blocks[section]
    if count == 1:
        return stays
    blocks = set(range(1, count + 1))
    if here.standing and here.fraction is not None:
        forward = case.railway.section_by_id[section].from_place == here.place
        at = count * (here.fraction if forward else 1 - here.fraction)
        blocks &= {math.ceil(at - 0.01), math.ceil(at + 0.01)}
    passages: dict[str, list[Stay]] = {}
    for stay in stays:
        if stay.block in blocks and not stay.begun:
            passages.setdefault(stay.train, []).append(stay)
    return [met[len(blocks) - 1] for met in passages.values() if len(met) >= len(blocks)]


def _leaves_no_track(
    stays: Sequence[Stay], tracks: Sequence[str], start: int, end: float
) -> Stay | None:
    """The stay that takes the last of the tracks, on one of which a train is for all that time."""
    meanwhile = [s for s in stays if s.track in tracks and s.enter < end and s.leave >= start]
    sent = [stay for stay in meanwhile if not stay.begun]
    if len({stay.track for stay in meanwhile}) < len(tracks):
        return None
    return min(sent, key=lambda stay: stay.enter, default=None)


def _in_its_way(case: Case, route: Route, call: int, time: int) -> Iterator[Fault]:
    """Follows a train that the plan leaves out from a call, which it is due to leave at `time`."""
    areas, calls = case.railway.area_by_section, route.calls
    horizon = case.now + _AHEAD_S
    if case.plan.valid_until:
        horizon = min(horizon, seconds(case.plan.valid_until))
    for here, there in zip(calls[call:], calls[call + 1 :], strict=False):
        line = case.evidence.timetable.line(here.place, there.place)
        time = max(time, here.departure)
        if line is None or time > horizon or areas[line] != areas[calls[call].place]:
            return
        if {line, there.place} & case.evidence.outages.keys():
            return  # Nobody can say when it will get through.
        stays = case.paths.by_section.get(line, [])
        if case.paths.blocks[line] > 1:
            stays = [stay for stay in stays if _runs_against(case, stay, here.place)]
        start, time = time, time + here.run_s
        stay = _leaves_no_track(stays, case.tracks(line), start + _OVERLAP_S, time - _OVERLAP_S)
        if stay and not case.warns_of(*route.names):
            text = f"{sends(case, stay)}, when {route.run} is due there, and does not mention it"
            yield Fault("left_out", route.run, line, text)
            return


def _runs_against(case: Case, stay: Stay, entry: str) -> bool:
    """Whether a stay on a line in blocks is one of a train that heads for `entry`."""
    path = case.paths.by_train[stay.train]
    beyond = (s.section for s in path[path.index(stay) :] if s.section != stay.section)
    return next(beyond, None) == entry
