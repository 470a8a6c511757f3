"""The blockages, closures and speed restrictions that the feeds have reported and not ended."""

from bisect import insort
from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from turnout.contracts.feeds import SectionStatus, YardStatus
from turnout.railway import Railway
from turnout_cli.audit.routes import seconds

Status = SectionStatus | YardStatus

_STRAGGLERS_S = 12 * 3600
"""For how long a report is kept, so that one which comes late can be put before it."""


class Outage(NamedTuple):
    """One track's share in an outage. A yard has the one track None."""

    track: str | None
    start: int
    until: int | None
    report: Status

    @property
    def shuts(self) -> bool:
        return self.report.status in ("blocked", "closed")

    def overlaps(self, other: "Outage") -> bool:
        return self.start <= (other.until or inf) and other.start <= (self.until or inf)


class Outages:
    def __init__(self, railway: Railway) -> None:
        self.by_section: dict[str, Sequence[Outage]] = {}
        self._tracks = railway.tracks_by_section
        self._reports: dict[str, list[Status]] = {}
        self._settled: dict[str, Sequence[Outage]] = {}
        """What held before the first report that is still kept."""

    def take(self, report: Status) -> None:
        section = report.section if isinstance(report, SectionStatus) else report.yard
        reports = self._reports.setdefault(section, [])
        insort(reports, report, key=lambda each: (each.time, each.reported_at or each.time))
        if reports[-1] is report:
            outages = self._after(section, self.by_section.get(section, ()), [report])
        else:
            outages = self._after(section, self._settled.get(section, ()), reports)
        if outages:
            self.by_section[section] = outages
        else:
            self.by_section.pop(section, None)
        while seconds(reports[0].time) < seconds(report.time) - _STRAGGLERS_S:
            settled = self._settled.get(section, ())
            self._settled[section] = self._after(section, settled, [reports.pop(0)])

    def _after(
        self, section: str, outages: Sequence[Outage], reports: Iterable[Status]
    ) -> Sequence[Outage]:
        every = [row.track for row in self._tracks.get(section, ())]
        for report in reports:
            named = report.tracks if isinstance(report, SectionStatus) else None
            said = [_outage(report, track) for track in named or every] or [_outage(report, None)]
            outages = [old for old in outages if not any(_is_about(new, old) for new in said)]
            if report.status != "open":
                outages += said
        return outages


def _outage(report: Status, track: str | None) -> Outage:
    start = seconds(report.start or report.time)
    until = seconds(report.until) if report.until else start
    return Outage(track, start, until if until > start else None, report)


def _is_about(new: Outage, old: Outage) -> bool:
    """Whether a report replaces or ends what was known."""
    report, time = new.report, seconds(new.report.time)
    if report.id is not None:
        return report.id == old.report.id and (report.status != "open" or new.track == old.track)
    if new.track != old.track:
        return False
    under_way = old.start <= time
    if report.status == "open":
        return new.start == old.start if new.start > time else under_way
    return under_way if new.start <= time else not under_way and new.overlaps(old)
