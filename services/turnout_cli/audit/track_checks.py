"""No train is sent onto blocked track, through a restriction at speed, or onto another's path."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from turnout.contracts.feeds import SectionStatus
from turnout_cli.audit.case import Case, Fault
from turnout_cli.audit.outages import Outage
from turnout_cli.audit.paths import Stay

_ROUNDING_S = 10


def outages(case: Case) -> Iterator[Fault]:
    for section, known in case.evidence.outages.items():
        for outage in known:
            stays = [
                stay
                for stay in case.paths.by_section.get(section, ())
                if stay.track == outage.track and not stay.inside
            ]
            yield from (_blocked if outage.shuts else _too_fast)(case, outage, stays)


def double_bookings(case: Case) -> Iterator[Fault]:
    for section, stays in case.paths.by_section.items():
        by_track = defaultdict(list)
        for stay in stays:
            if stay.track is not None:
                by_track[stay.block, stay.track].append(stay)
        for sharing in by_track.values():
            sharing.sort(key=lambda stay: (stay.enter, stay.leave))
            for first, second in pairwise(sharing):
                if second.enter < first.leave and not second.begun and first.train != second.train:
                    text = f"{sends(case, second)}, before {first.train} has left"
                    yield Fault("occupied", second.train, section, text)


def sends(case: Case, stay: Stay) -> str:
    track = f", track {stay.track}," if len(case.tracks(stay.section)) > 1 else ""
    return (
        f"it sends {stay.train} into {case.name(stay.section)}{track} at {case.clock(stay.enter)}"
    )


def _blocked(case: Case, outage: Outage, stays: list[Stay]) -> Iterator[Fault]:
    """An outage with no end, or past its end, lasts as long as the plan says that it assumes."""
    known_end = outage.until if outage.until and outage.until > case.now else None
    for stay in stays:
        if stay.track is None:
            if stay.first or stay.enter < outage.start:
                continue  # A closed yard still sends out its trains.
        elif stay.leave <= outage.start:
            continue
        end = known_end or case.assumed_end(stay.section, stay.track, max(outage.start, case.now))
        state = f"{sends(case, stay)}, which is {outage.report.status}"
        if end is None or stay.enter < end:
            until = f"until {case.clock(known_end)}" if known_end else "with no known end"
            yield Fault("blocked", stay.train, stay.section, f"{state} {until}")
        elif not known_end and not case.warns_of(stay.section, case.name(stay.section)):
            text = f"{state} with no known end, and no warning says so"
            yield Fault("unwarned", stay.train, stay.section, text)


def _too_fast(case: Case, outage: Outage, stays: list[Stay]) -> Iterator[Fault]:
    report = outage.report
    if not isinstance(report, SectionStatus):
        return
    if case.railway.section_by_id[report.section].type != "line":
        return
    # Without a known end, a plan may assume one, but not that it has come.
    end = outage.until or max(outage.start, case.now) + 60
    for blocks in _passages(stays):
        if report.extra_s is not None:
            needed_s: float = sum(stay.least_s for stay in blocks) + report.extra_s
        else:
            needed_s = (report.length_m or 0) / (report.speed_kmh or 1) * 3.6
        first, last = blocks[0], blocks[-1]
        within = outage.start <= first.enter and last.enter < end
        if within and last.leave - first.enter < needed_s - _ROUNDING_S:
            text = f"{sends(case, first)}, and leaves it no time for the speed restriction there"
            yield Fault("restricted", first.train, first.section, text)


def _passages(stays: list[Stay]) -> list[list[Stay]]:
    """The stays on a line, with those of each train's way through its blocks together."""
    passages: list[list[Stay]] = []
    for stay in stays:
        if passages and (passages[-1][-1].train, passages[-1][-1].leave) == (
            stay.train,
            stay.enter,
        ):
            passages[-1].append(stay)
        else:
            passages.append([stay])
    return passages
