"""Where one train is, going by its reports. Where they allow two readings, both are kept."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from turnout.contracts.feeds import TrainPosition
from turnout_cli.audit.routes import Route, Timetable, seconds

_ROUNDING_S = 120
"""By how much the times of true reports may disagree."""
_DOUBTFUL_SHARE = 0.75
"""A train that takes less than this share of its least running time may be doubted."""
_IMPOSSIBLE_SHARE = 0.2
"""One that takes less than this share, and gains over `_IMPOSSIBLE_GAIN_S`, must be."""
_IMPOSSIBLE_GAIN_S = 20 * 60


class Sighting(NamedTuple):
    """A train at a place, or on the line that it took from there."""

    time: int
    place: str
    call: int
    """The index of `place` in the route. Off the route, that of the last call made, or -1."""
    left: bool
    on_route: bool
    towards: str | None = None
    track: str | None = None
    fraction: float | None = None
    standing: bool = False
    """On a line, with a speed of 0."""
    until: int | None = None

    @property
    def progress(self) -> tuple[int, bool]:
        return self.call, self.left or not self.on_route


@dataclass(frozen=True)
class Journey:
    route: Route
    believed: Sighting | None = None
    rival: Sighting | None = None
    """Another reading, for as long as the reports contradict one another."""
    doubted: Sighting | None = None
    """A report that cannot be true, unless a later one bears it out."""
    ends_at: int | None = None
    """The call from which the run is cancelled."""
    stranded: bool = False
    """It was cancelled on the way, and stays where it is."""
    removed: bool = False
    earlier: Sighting | None = None
    """What was believed before."""

    @property
    def readings(self) -> list[Sighting]:
        return [sighting for sighting in (self.believed, self.rival) if sighting]

    @property
    def last_call(self) -> int:
        return len(self.route.calls) - 1 if self.ends_at is None else self.ends_at

    def is_over(self, sighting: Sighting) -> bool:
        """Whether the train is off the tracks, if this is where it was last seen."""
        arrived = sighting.on_route and sighting.call >= self.last_call
        return self.removed or (arrived and not self.stranded)

    @property
    def under_way(self) -> bool:
        return self.believed is not None and not self.is_over(self.believed)

    def after(self, report: TrainPosition, timetable: Timetable) -> "Journey":
        match report.event:
            case "removed":
                return replace(self, removed=True)
            case "cancelled":
                return self._cancelled(report)
            case "reinstated":
                return replace(self, ends_at=None, stranded=False, removed=False)
            case "forecast":
                return self._forecast(report)
        return self._seen(self._sighting(report, timetable))

    def rescheduled(self, route: Route | None) -> "Journey":
        """The train stays where it is, whether its run is replaced or, with None, withdrawn."""
        here = self.believed
        if route is None:
            return self if here and here.progress > (0, False) else replace(self, ends_at=0)
        if here is None or [c.place for c in route.calls] == [c.place for c in self.route.calls]:
            return replace(self, route=route, ends_at=None)
        call = min(route.visits(here.place), key=lambda call: abs(call - here.call), default=-1)
        return Journey(route, here._replace(call=call, on_route=call >= 0), stranded=self.stranded)

    def _cancelled(self, report: TrainPosition) -> "Journey":
        here = self.believed
        start = self._call_meant(report, left=False) or 0
        started = here is not None and here.progress > (0, False)
        if here is None or not started or start > here.call:
            return replace(self, ends_at=start)
        resumes = [call for call in self.route.visits(report.next_place) if call > start]
        if not self.under_way or (resumes and resumes[0] <= here.call):
            return self
        return replace(self, stranded=True)

    def _forecast(self, report: TrainPosition) -> "Journey":
        here = self.believed
        if here is None or here.left or here.place != report.place or report.until is None:
            return self
        return replace(self, believed=here._replace(until=seconds(report.until)))

    def _call_meant(self, report: TrainPosition, *, left: bool) -> int | None:
        """The first visit not yet reported, unless the report is older than the last."""
        visits, here = self.route.visits(report.place), self.believed
        if report.call is not None and report.call - 1 in visits:
            return report.call - 1
        if here is None or not visits:
            return visits[0] if visits else None
        behind = [call for call in visits if (call, left) < here.progress]
        ahead = visits[len(behind) :]
        time, earlier = seconds(report.time), self.earlier
        # The last report may have been stamped fast, so the one before has a say too.
        long_past = earlier and behind and (behind[-1], left) <= earlier.progress
        latest = min(here.time, earlier.time) if earlier and long_past else here.time
        is_late_news = time <= latest or here.call in behind
        return behind[-1] if not ahead or (behind and is_late_news) else ahead[0]

    def _sighting(self, report: TrainPosition, timetable: Timetable) -> Sighting:
        left, here = report.event in ("departed", "passed", "between"), self.believed
        call, towards = self._call_meant(report, left=left), None
        if left:
            onward = self.route.calls[call + 1 : call + 2] if call is not None else ()
            ways = {each.place for each in onward} or timetable.neighbours(report.place)
            if here and call is None:
                same_line = here.place == report.place and here.towards
                ways = {same_line} if same_line else ways - {here.place}
            if report.next_place in timetable.neighbours(report.place):
                towards = report.next_place
            elif len(ways) == 1:
                (towards,) = ways
        between = report.event == "between"
        return Sighting(
            time=seconds(report.time),
            place=report.place,
            call=call if call is not None else here.call if here else -1,
            left=left,
            on_route=call is not None,
            towards=towards,
            track=report.track if between or not left else None,
            fraction=report.fraction if between and towards == report.next_place else None,
            standing=between and report.speed_kmh == 0,
            until=seconds(report.until) if report.until else None,
        )

    def _seen(self, new: Sighting) -> "Journey":
        here = self.believed
        if here is None:
            return self._moved_to(new) if new.left else replace(self, believed=new)
        if not (here.on_route and new.on_route) or new.progress == here.progress:
            if new.time < here.time:
                return replace(self, rival=new)
            stays = (new.place, new.left) == (here.place, here.left)
            restarts = new.left and not new.standing and (here.standing or self.stranded)
            if stays and not restarts:
                new = new._replace(track=new.track or here.track)
                if new.time == here.time:
                    return replace(self, believed=new)
                return replace(self, believed=new, rival=None, doubted=None)
            return self._moved_to(new)
        if new.progress < here.progress:
            return replace(self, rival=new) if new.time > here.time + _ROUNDING_S else self
        if new.time < here.time or any(
            earlier.progress < new.progress and not self._gain_s(earlier, new, _DOUBTFUL_SHARE)
            for earlier in (here, self.rival, self.doubted)
            if earlier
        ):
            return self._moved_to(new)
        if self._gain_s(here, new, _IMPOSSIBLE_SHARE) and (
            self._gain_s(here, new, 1) > _IMPOSSIBLE_GAIN_S and self.doubted is None
        ):
            return replace(self, doubted=new)
        return replace(self, rival=new)

    def _moved_to(self, new: Sighting) -> "Journey":
        """A train that moves runs again, whatever was cancelled behind it."""
        passed_its_end = self.ends_at is not None and new.progress > (self.ends_at, False)
        ends_at = None if passed_its_end else self.ends_at
        return Journey(self.route, new, ends_at=ends_at, earlier=self.believed)

    def _gain_s(self, earlier: Sighting, later: Sighting, share: float) -> float:
        """By how much the train would have beaten this share of its least running time."""
        calls = self.route.calls[earlier.call : later.call]
        least_s: float = sum(call.run_s for call in calls)
        if calls and (earlier.standing or earlier.fraction is not None):
            least_s -= calls[0].run_s * (1 if earlier.fraction is None else earlier.fraction)
        return max(0, share * least_s - _ROUNDING_S - (later.time - earlier.time))
