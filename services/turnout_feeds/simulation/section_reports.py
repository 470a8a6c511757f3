"""What the feed says of blockages and speed restrictions, from the notice to the reopening."""

from datetime import datetime
from functools import partial
from typing import Any

from turnout.contracts.feeds import SectionStatus
from turnout_feeds.simulation.agenda import Agenda, seconds
from turnout_feeds.simulation.feed import Feed
from turnout_feeds.simulation.incidents import SectionOutage, SpeedRestriction


class SectionReports:
    def __init__(self, agenda: Agenda, feed: Feed) -> None:
        self._agenda = agenda
        self._feed = feed
        self._under_way: dict[SectionOutage, datetime | None] = {}
        """With the end that was last forecast."""

    def expect(self, outage: SectionOutage) -> None:
        at, start = self._agenda.at, seconds(outage.start)
        if outage.announced:
            at(seconds(outage.announced), partial(self._tell, outage, outage.end, outage.start))
        if outage.announced and outage.called_off:
            withdraw = partial(self._send, outage, status="open", start=outage.start)
            at((seconds(outage.announced) + start) // 2, withdraw)
        else:
            at(start, partial(self._begin, outage))

    def _begin(self, outage: SectionOutage) -> None:
        def tell(until: datetime | None) -> None:
            self._under_way[outage] = until
            self._tell(outage, until)

        if outage.announced:
            self._under_way[outage] = outage.end
        elif outage.forecast:
            self._feed.forecast(outage, seconds(outage.end), tell)
        else:
            tell(None)
        self._agenda.at(seconds(outage.end), partial(self._end, outage))

    def _end(self, outage: SectionOutage) -> None:
        """`open` without an id ends all that is under way there, so the rest is said again."""
        del self._under_way[outage]
        self._send(outage, status="open")
        for other, until in self._under_way.items():
            if outage.id is None and other.section == outage.section:
                self._tell(other, until)

    def _tell(
        self, outage: SectionOutage, until: datetime | None, start: datetime | None = None
    ) -> None:
        extra_s = outage.extra_s if isinstance(outage, SpeedRestriction) else None
        status = "blocked" if extra_s is None else "restricted"
        self._send(
            outage, status=status, start=start, until=until, extra_s=extra_s, cause=outage.cause
        )

    def _send(self, outage: SectionOutage, **fields: Any) -> None:
        where = {"section": outage.section, "tracks": list(outage.tracks) or None}
        self._feed.send(SectionStatus(time=self._feed.now, id=outage.id, **where, **fields))
