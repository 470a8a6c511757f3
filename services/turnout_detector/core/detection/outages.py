"""Blocked and restricted tracks: a disruption for each outage, and plans while it lasts."""

from collections import defaultdict
from collections.abc import Callable

from turnout.wording import duration
from turnout_detector.core.area import AreaState, Urgency
from turnout_detector.core.detection import crews
from turnout_detector.core.state.disruptions import FEED, Finding
from turnout_detector.core.state.facts import Hold
from turnout_detector.core.state.outages import WHOLE_PLACE, Outage


def judge(area: AreaState, section: str) -> None:
    """Other areas know of the outages too, for their forecasts and paths, and leave them be."""
    if area.network.area_of[section] == area.name:
        outages = [outage for outage in area.outages.of(section) if outage.track != WHOLE_PLACE]
        keep_planned(area, section, report(area, "section", section, outages, _finding))


def report(
    area: AreaState,
    prefix: str,
    place: str,
    outages: list[Outage],
    finding_of: Callable[[AreaState, str, list[Outage]], Finding],
) -> str | None:
    """Bring the disruptions of a place's outages up to date. Return one that changed, if any."""
    by_key = defaultdict(list)
    for outage in outages:
        by_key[f"{prefix}:{place}:{outage.key}"].append(outage)
    changed = None
    for key in area.disruptions.keys(f"{prefix}:{place}:"):
        told = area.disruptions.get(key)
        if told and told.place == place and key not in by_key:
            text = _ended(area, place, told.started.timestamp() > area.now, outages)
            changed = area.disruptions.clear(key, text)
    for key, tracks in by_key.items():
        finding = finding_of(area, place, tracks)
        if area.disruptions.report(key, finding, episode="", ours=finding.area == area.name):
            changed = area.disruptions.id_of(key)
    return changed


def tense(area: AreaState, outage: Outage, condition: str) -> str:
    text = f"is {condition}"
    if outage.start > area.now:
        text = f"will be {condition} from {area.clock_time(outage.start)}"
    return f"{text} until {area.clock_time(outage.until)}" if outage.until else text


def keep_planned(area: AreaState, section: str, disruption: str | None) -> bool:
    """Plan when a section's outages change or outlive their expected end, and as more trains come
    into view. Return whether they have changed."""
    now, key, renewals = area.now, f"outages:{section}", area.stored.renewals
    outages, holders = area.outages.of(section), area.outages.holders(section)
    holds = [area.facts.holds[run] for run in holders]
    level = area.stored.planned_for.get(f"backlog:{section}", "")
    if not (outages or holds or level):
        if area.stored.planned_for.pop(key, None) is None:
            return False
        renewals.pop(section, None)
        planning = area.planning["timetable"]
        if planning.in_force or planning.proposed or planning.is_solving:
            area.trigger("timetable", "overtakes", disruption)  # Trains need wait no longer.
        return True

    causes = [outage._replace(cause="") for outage in outages]
    changed = area.disruptions.is_unplanned(key, repr((causes, holds, level)))
    ends = [area.outages.end(outage, now) for outage in outages]
    ends += [area.outages.hold_end(run, now) for run in holders]
    renew_at, planned_ends = renewals.get(section, (0, 0))
    if changed or now >= renew_at:
        renew_at = min([_next_renewal(area, [*outages, *holds]), *ends])
        renewals[section] = renew_at, sum(ends)
        for visit in area.occupancy.visits(section, now, now + area.runs.tables.longest_s):
            crews.judge(area, visit.run)
        if changed:
            area.trigger("timetable", "overtakes", disruption)
        elif FEED not in area.disruptions.open:
            waiting = area.planning["timetable"].trigger
            routine = sum(ends) == planned_ends and (waiting is None or waiting.routine)
            urgency: Urgency = "new" if sum(ends) == planned_ends else "overtakes"
            area.trigger("timetable", urgency, disruption).routine = routine
    starts = (outage.start for outage in outages if outage.start > now)
    area.wake(
        "section" if section in area.network.tracks else "yard", section, min([renew_at, *starts])
    )
    return changed


def _next_renewal(area: AreaState, outages: list[Outage | Hold]) -> int:
    """When more trains will have come into view, or an assumed end will move on."""
    now, step_s = area.now, area.limits.outage_s // 2
    in_view = now + max(area.network.config.timetable.horizon_s // 3, step_s // 2)
    starts = [o.since if isinstance(o, Hold) else o.start for o in outages if o.until <= now]
    return min([in_view, *(now + step_s - (now - start) % step_s for start in starts)])


def _finding(area: AreaState, section: str, tracks: list[Outage]) -> Finding:
    network, name = area.network, area.network.name(section)
    longest = max(tracks, key=lambda outage: (not outage.until, outage.until))
    ids = [outage.track for outage in tracks]
    whole = len(ids) == len(network.tracks[section])
    where = name if whole else f"Track {' and '.join(ids)} of {name}"
    text = tense(area, longest, longest.kind)
    if not longest.bars:
        text += f", which costs a train {duration(longest.extra_s)}"
    return Finding(
        type="section_blocked" if longest.bars else "section_restricted",
        severity=("critical" if whole else "major") if longest.bars else "minor",
        text=f"{where} {text}",
        started=min(outage.start for outage in tracks),
        area=network.area_of[section],
        level=repr([(o.track, o.start, o.start > area.now, o.until, o.extra_s) for o in tracks]),
        until=longest.until,
        place=section,
        tracks=None if whole else ids,
        cause=longest.cause,
    )


def _ended(area: AreaState, place: str, was_announced: bool, remaining: list[Outage]) -> str:
    name = area.network.name(place)
    if was_announced:
        return f"The outage that was announced for {name} is withdrawn"
    if any(outage.start <= area.now for outage in remaining):
        return f"One outage of {name} is over, and another goes on"
    return f"{name} is {'open' if place in area.network.tracks else 'working normally'} again"
