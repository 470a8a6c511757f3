"""The outages of one section or yard: those under way, and those announced for later."""

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

OutageKind = Literal["blocked", "restricted", "closed", "slowed"]

WHOLE_PLACE = ""
"""The track of an outage that is about a yard's work, and not about a track."""


class OutageReport(NamedTuple):
    """What a feed said. Reports sort by the time at which they were true."""

    time: int
    reported: int
    ends: bool
    """It says `open`. Of two reports at one instant, that one counts as the earlier."""
    kind: OutageKind
    tracks: tuple[str, ...]
    id: str = ""
    start: int = 0
    until: int = 0
    cause: str = ""
    extra_s: int = 0
    cars_per_h: float | None = None
    window_s: int | None = None
    recovery_end: int = 0

    def order(self) -> tuple[int, int, bool, bool, int, str]:
        """Of reports at one instant, the one with the latest end or with none has the last word."""
        return self.time, self.reported, not self.ends, not self.until, self.until, repr(self)


class Outage(NamedTuple):
    """One outage of one track."""

    key: str
    """Tells it from the section's other outages, and is shared by all its tracks."""
    id: str
    """The feed's own name for it, if any."""
    kind: OutageKind
    track: str
    start: int
    until: int
    """0 if no end is known."""
    cause: str = ""
    extra_s: int = 0
    """What a restriction costs a train."""
    cars_per_h: float | None = None
    """The rate of a slowed yard, if it is known."""
    window_s: int | None = None
    """How long after a closure all the trains that it interrupts must be in."""
    recovery_end: int = 0
    """From when they must all run as published again."""

    @property
    def bars(self) -> bool:
        """Whether it keeps trains out, and does not merely slow them."""
        return self.kind in ("blocked", "closed")


@dataclass(slots=True)
class OutageLog:
    """Recent reports in the order of their times, so that a straggler counts where it belongs."""

    settled: list[Outage] = field(default_factory=list)
    """What the reports that are no longer kept have left."""
    reports: list[OutageReport] = field(default_factory=list)
    outages: list[Outage] = field(default_factory=list)
    """What all the reports have left."""

    def record(self, report: OutageReport, assumed_s: int, settled_by: int) -> bool:
        """Take a report in, and return whether the outages have changed."""
        reports, before = self.reports, self.outages
        if report in reports:
            return False
        while reports and reports[0].time < settled_by:
            self.settled = _after(self.settled, reports.pop(0), assumed_s)
        at = bisect_right(reports, report.order(), key=OutageReport.order)
        if at == len(reports):
            # A feed that keeps saying the same thing needs only its first and its last word kept.
            if len(reports) > 1 and reports[-2][2:] == reports[-1][2:] == report[2:]:
                reports.pop()
            reports.append(report)
            self.outages = _after(before, report, assumed_s)
        else:
            reports.insert(at, report)
            self.outages = self.settled
            for each in reports:
                self.outages = _after(self.outages, each, assumed_s)
        return self.outages != before


def _after(outages: list[Outage], report: OutageReport, assumed_s: int) -> list[Outage]:
    if report.ends:
        return [outage for outage in outages if not _is_ended(outage, outages, report)]
    known = {t: _subject(outages, report, t, assumed_s) for t in report.tracks}
    named = [outage for outage in outages if report.id and outage.id == report.id]
    first = next(filter(None, [*named, *known.values()]), None)
    key = first.key if first else f"{report.id} {report.kind} {report.time} {report.start}"
    changed = [outage for outage in outages if outage not in known.values()]
    for track, old in known.items():
        start = report.start or min(old.start if old else report.time, report.time)
        changed.append(
            Outage(
                key=old.key if old else key,
                id=old.id if old else report.id,
                kind=report.kind,
                track=track,
                start=start,
                until=report.until if report.until > start else 0,
                cause=report.cause or (old.cause if old else ""),
                extra_s=report.extra_s,
                cars_per_h=report.cars_per_h,
                window_s=report.window_s,
                recovery_end=report.recovery_end,
            )
        )
    return sorted(changed, key=lambda outage: (outage.start, outage.key, outage.track))


def _subject(
    outages: list[Outage], report: OutageReport, track: str, assumed_s: int
) -> Outage | None:
    """The outage of a track that a report is about, unless it is a new one."""
    on_track = [outage for outage in outages if outage.track == track]
    if report.id:
        return next((outage for outage in on_track if outage.id == report.id), None)
    # Only its id shows that a restriction takes the place of a blockage, or the other way round.
    alike = [o for o in on_track if (o.kind == "restricted") == (report.kind == "restricted")]
    if report.start > report.time:
        end = report.until if report.until > report.start else report.start + assumed_s
        found = [
            o
            for o in alike
            if report.time < o.start < end and report.start < (o.until or o.start + assumed_s)
        ]
    else:
        found = [outage for outage in alike if outage.start <= report.time]
    if len(found) > 1:
        # It must not shorten the wrong one of several, so it needs a sign of which is meant.
        same_start = [outage for outage in found if outage.start == report.start]
        same_cause = [o for o in found if report.cause and o.cause == report.cause]
        found = same_start or same_cause or [o for o in found if not o.id and not o.until]
        found = found or [o for o in alike if (o.id, o.until) == ("", report.until)]
    return found[0] if found else None


def _is_ended(outage: Outage, outages: list[Outage], report: OutageReport) -> bool:
    if outage.track not in report.tracks:
        return False
    if report.id:
        return outage.id == report.id
    if report.start > report.time or any(other.start == report.start for other in outages):
        return outage.start == report.start
    return outage.start <= report.time
