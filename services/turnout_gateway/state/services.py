"""Which services are working, by their heartbeats, and how the detector finds its feeds."""

import time
from collections.abc import Callable
from typing import Literal

from turnout.contracts.base import KINDS, Kind
from turnout.contracts.desk import ServiceStatus
from turnout.contracts.heartbeats import HEARTBEAT_S, FeedHealth, Heartbeat
from turnout.railway.model import Railway
from turnout.wording import duration
from turnout_gateway.words import KIND_NAMES

Service = Literal["detector"] | Kind

SILENT_S = 3.5 * HEARTBEAT_S
"""Three heartbeats are missed by then."""
_NOTABLE_SKEW_S = 120
_MOST_PROCESSES = 200
_FEEDS = {
    "train_position": "Train positions",
    "section_status": "Reports of lines and stations",
    "yard_status": "Reports of yards",
    "warehouse_status": "Reports of warehouses",
    "locomotive_status": "Reports of locomotives",
}


class Services:
    """Silence is timed by this machine's own clock, so no two clocks need to agree."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.clock = clock
        self._started = clock()
        self._latest: dict[tuple[Service, str], tuple[float, Heartbeat]] = {}

    def take(self, beat: Heartbeat) -> None:
        self._latest.pop((beat.service, beat.id), None)
        self._latest[beat.service, beat.id] = self.clock(), beat
        if len(self._latest) > _MOST_PROCESSES:
            del self._latest[next(iter(self._latest))]

    def statuses(self, railway: Railway) -> list[ServiceStatus]:
        """Of the detector, the solvers that the railway's tables call for, and any other heard."""
        heard = {service: self.clock() - at for (service, _), (at, _) in self._latest.items()}
        needed = {
            "redirection": railway.warehouses and railway.lots,
            "rerouting": railway.yards and railway.shipments,
            "timetable": railway.timetable,
            "locomotive": railway.locomotives and railway.rosters,
        }
        services: list[Service] = ["detector", *(k for k in KINDS if needed[k] or k in heard)]
        return [
            ServiceStatus(
                service=service,
                working=heard.get(service, SILENT_S) < SILENT_S,
                silent_s=round(heard[service], 1) if service in heard else None,
            )
            for service in services
        ]

    def feeds(self) -> list[FeedHealth]:
        """Each as the working detector that has heard from it last sees it."""
        every = (feed for beat in self._working_detectors() for feed in beat.feeds)
        newest = {feed.feed: feed for feed in sorted(every, key=lambda feed: -feed.age_s)}
        return [newest[name] for name in sorted(newest)]

    def problems(self, railway: Railway) -> list[str]:
        """Nothing is held against a service in the first seconds, in which it cannot be missed."""
        young = self.clock() - self._started < SILENT_S
        problems = [
            _not_working(status)
            for status in self.statuses(railway)
            if not status.working and not young
        ]
        watched = {area for beat in self._working_detectors() for area in beat.areas}
        if watched and not young and (left := [a for a in railway.areas if a not in watched]):
            problems.append(f"No detector is working on {', '.join(left)}.")
        for feed in self.feeds():
            name = _FEEDS.get(feed.feed, feed.feed)
            if feed.stale:
                problems.append(f"{name} have not come for {duration(feed.age_s)}.")
            elif feed.skew_s >= _NOTABLE_SKEW_S:
                problems.append(f"{name} are stamped {duration(feed.skew_s)} fast.")
        return problems

    def _working_detectors(self) -> list[Heartbeat]:
        since = self.clock() - SILENT_S
        return [b for at, b in self._latest.values() if b.service == "detector" and at > since]


def _not_working(status: ServiceStatus) -> str:
    how = "has not started" if status.silent_s is None else "is not working"
    if status.service == "detector":
        return f"The detector {how}, so no new trouble is noticed and decisions have no effect yet."
    return f"The {KIND_NAMES[status.service]} solver {how}, so it makes no plans."
