"""The report of a section, yard, warehouse or locomotive becomes a fact."""

from turnout.contracts.feeds import (
    FeedEvent,
    LocomotiveStatus,
    SectionStatus,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout_detector.core.area import AreaState, Unmatched
from turnout_detector.core.railway.network import Network
from turnout_detector.core.railway.routes import seconds
from turnout_detector.core.state.facts import (
    Backlog,
    Cars,
    Condition,
    Inventory,
    Room,
    keep_newest,
)
from turnout_detector.core.state.outages import WHOLE_PLACE, OutageKind, OutageLog, OutageReport
from turnout_detector.core.state.stored import KEEP_S

_LONGEST_S = 10**8


def unknown_name(area: AreaState, report: FeedEvent) -> Unmatched | None:
    """A report of something that the railway does not have changes nothing, not even the time."""
    network = area.network
    match report:
        case TrainPosition() if not network.is_place(report.place):
            return Unmatched("unknown_place", f"there is no place {report.place}")
        case SectionStatus() if report.section not in network.sections:
            return Unmatched("unknown_place", f"there is no section {report.section}")
        case YardStatus() if not network.is_place(report.yard):
            return Unmatched("unknown_place", f"there is no yard {report.yard}")
        case SectionStatus() if report.status != "blocked":
            return _unknown_track(network, report)
        case WarehouseStatus() if report.warehouse not in area.resources.warehouses:
            return Unmatched("unknown_warehouse", f"there is no warehouse {report.warehouse}")
        case LocomotiveStatus() if report.locomotive not in area.resources.locomotives:
            return Unmatched("unknown_locomotive", f"there is no locomotive {report.locomotive}")
    return None


def _unknown_track(network: Network, report: SectionStatus) -> Unmatched | None:
    known = network.track_ids.get(report.section)
    if known and (unknown := [track for track in report.tracks or () if track not in known]):
        name = network.name(report.section)
        return Unmatched("unknown_track", f"{name} has no track {unknown[0]}")
    return None


def take_section(area: AreaState, report: SectionStatus, reported: int) -> bool:
    """Like the functions below, it returns whether the report was news."""
    every = area.network.track_ids.get(report.section)
    if every is None:
        kind: OutageKind = "slowed" if report.status == "restricted" else "closed"
        return _record(area, report.section, report, reported, kind, (WHOLE_PLACE,))
    tracks = tuple(report.tracks or every)
    if unknown := _unknown_track(area.network, report):
        # Some track is blocked, and nothing says which.
        area.outputs.append(Unmatched(unknown.reason, f"{unknown.text}; all are taken as blocked"))
        tracks = every
    kind = "restricted" if report.status == "restricted" else "blocked"
    return _record(area, report.section, report, reported, kind, tracks)


def take_yard(area: AreaState, report: YardStatus, reported: int) -> bool:
    facts, time = area.facts, min(seconds(report.time), reported)
    kind: OutageKind = "slowed" if report.status == "slowed" else "closed"
    news = _record(area, report.yard, report, reported, kind, (WHOLE_PLACE,))
    if report.backlog_cars is not None:
        backlog = Backlog(time, reported, report.backlog_cars, _rate(report))
        news |= keep_newest(facts.backlogs, report.yard, backlog)
    if report.shipments is not None:
        cars = tuple(Cars(s.id, s.cars or 0, s.sorted) for s in report.shipments)
        news |= keep_newest(facts.inventories, report.yard, Inventory(time, reported, cars))
    return news


def take_warehouse(area: AreaState, report: WarehouseStatus, reported: int) -> bool:
    time = min(seconds(report.time), reported)
    room = Room(time, reported, report.free_tonnes, report.cause or "")
    return keep_newest(area.facts.warehouses, report.warehouse, room)


def take_locomotive(area: AreaState, report: LocomotiveStatus, reported: int) -> bool:
    condition = Condition(
        time=min(seconds(report.time), reported),
        reported=reported,
        status=report.status,
        place=report.place if report.place in area.network.sections else "",
        until=seconds(report.until) if report.until else 0,
        cause=report.cause or "",
    )
    facts, name = area.facts, report.locomotive
    news = report.status == "inspected" and keep_newest(facts.inspections, name, condition)
    return keep_newest(facts.locomotives, name, condition) or news


def _record(
    area: AreaState,
    section: str,
    report: SectionStatus | YardStatus,
    reported: int,
    kind: OutageKind,
    tracks: tuple[str, ...],
) -> bool:
    time, start = min(seconds(report.time), reported), seconds(report.start) if report.start else 0
    if report.start == report.time:
        start = time  # It is no announcement, however fast the feed's clock.
    entry = OutageReport(
        time=time,
        reported=reported,
        ends=report.status == "open",
        kind=kind,
        tracks=tracks,
        id=report.id or "",
        start=start,
        until=seconds(report.until) if report.until else 0,
        cause=report.cause or "",
        extra_s=_extra_s(area.network, report) if kind == "restricted" else 0,
        cars_per_h=_rate(report) if kind == "slowed" else None,
    )
    if isinstance(report, YardStatus) and report.status == "closed":
        recovered = seconds(report.recovery_end) if report.recovery_end else 0
        entry = entry._replace(window_s=report.window_s, recovery_end=recovered)
    log = area.facts.outages.setdefault(section, OutageLog())
    news = log.record(entry, area.limits.outage_s, area.now - KEEP_S)
    if report.until and not entry.ends and entry.until <= (start or time):
        _refuse_until(area, section, entry, log)
    if news:
        area.outages.refresh()
    return news


def _refuse_until(area: AreaState, section: str, entry: OutageReport, log: OutageLog) -> None:
    """An `until` that has passed is in order for an outage that began before it."""
    if all(outage.until != entry.until for outage in log.outages):
        until, start = (area.network.time(t) for t in (entry.until, entry.start or entry.time))
        text = (
            f"{area.network.name(section)}: until {until:%Y-%m-%d %H:%M} is not after the start, "
            f"{start:%Y-%m-%d %H:%M}, so it is refused and the outage has no known end"
        )
        area.outputs.append(Unmatched("invalid_until", text))


def _rate(report: SectionStatus | YardStatus) -> float | None:
    rate = report.cars_per_h if isinstance(report, YardStatus) else None
    return None if rate is None else min(rate, 10**9)


def _extra_s(network: Network, report: SectionStatus | YardStatus) -> int:
    """The time at the speed allowed, less that at the line's usual speed if that is known."""
    if not isinstance(report, SectionStatus):
        return 0
    if report.extra_s is not None or report.speed_kmh is None or report.length_m is None:
        return report.extra_s or 0
    line_m, length_m, usual_s = network.layout.length_m(report.section), report.length_m, 0.0
    if line_m and (run_s := network.layout.usual_run_s(report.section)):
        length_m = min(length_m, line_m)
        usual_s = run_s * length_m / line_m
    return round(min(max(length_m * 3.6 / report.speed_kmh - usual_s, 0), _LONGEST_S))
