"""Answering a path request: the soonest arrival that makes no other train late."""

from collections.abc import Iterator
from itertools import pairwise
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import PathRequest
from turnout.contracts.problem import Violation
from turnout.contracts.schedules import TrainColumns
from turnout.errors import InputError
from turnout.files.findings import suggestion
from turnout.garbage import without_collection
from turnout.paths.path import NoPath, Path, find_meets, retimed
from turnout.paths.search import Found, Search
from turnout.paths.traffic import Traffic
from turnout.paths.ways import AnyWay, OwnWay
from turnout.paths.windows import NEVER, Step, Windows
from turnout.railway.calendars import DAY_S, YEARS, local_time, seconds
from turnout.railway.layout import Layout, admits
from turnout.railway.model import Run
from turnout.railway.rows import CallRow, TrainRow
from turnout.railway.running_times import RunningTime, RunningTimes
from turnout.wording import clock, count, duration

LONGEST_DELAY_S = DAY_S
"""How much later than on an empty railway a path may arrive."""
_WORTH_MOVING_S = 60
"""What the new train must gain for others to be moved, unless it would miss its `arrive_by`."""
_MOST_ATTEMPTS = 6


class PathPlanner:
    """Keep one for as long as the layout stays, since it learns the timetable's running times."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.times = layout, RunningTimes(layout)
        self._last: _Request | None = None

    def window(self, request: PathRequest) -> tuple[int, int]:
        """The period whose traffic `plan` needs. Raises `InputError` for an unknown place."""
        return self._prepared(request).window

    @without_collection()
    def plan(self, request: PathRequest, traffic: Traffic) -> Path | NoPath:
        return self._prepared(request).answer(traffic)

    def _prepared(self, request: PathRequest) -> "_Request":
        if self._last is None or self._last.asked != request:
            self._last = _Request(self, request)
        return self._last


class _Request:
    def __init__(self, planner: PathPlanner, request: PathRequest) -> None:
        self.asked, self._layout, self._times = request, planner.layout, planner.times
        self._zone = ZoneInfo(self._layout.railway.config.time_zone)
        columns = {name: getattr(request, name) for name in TrainColumns.model_fields}
        self._train = TrainRow(id=request.train, **columns)
        listed = [request.from_place, *request.via, request.to_place]
        places = [place for before, place in pairwise(["", *listed]) if place != before]
        self._check(places)
        self._ways = AnyWay(self._layout, self._times, self._train, places)
        self._start = max(seconds(request.not_before or request.time), seconds(request.time))
        empty = Search(self._ways, Windows(Traffic(self._layout), self._train), self._start)
        arrival = empty.soonest(self._start + 30 * DAY_S)
        self._unhindered = arrival and empty.best(arrival, leave_late=True)
        self.window = self._start, arrival + LONGEST_DELAY_S if arrival else self._start

    def _check(self, places: list[str]) -> None:
        railway, origin = self._layout.railway, f"path request for {self._train.id}"
        known = [row.id for row in railway.sections if row.type != "line"]
        problems = [
            f"{origin}: {place!r:.60} is not a station or yard{suggestion(place, known)}"
            for place in places
            if place not in known
        ]
        if max(self.asked.time, self.asked.not_before or self.asked.time).year not in YEARS:
            problems.append(f"{origin}: it must start between {YEARS[0]} and {YEARS[-1]}")
        if len(places) < 2:
            problems.append(f"{origin}: it names only one place")
        if problems:
            raise InputError(*problems)

    def answer(self, traffic: Traffic) -> Path | NoPath:
        request, train = self.asked, self._train
        if not self._unhindered:
            size = f" of {train.length_m:g} m" if train.length_m else ""
            return NoPath(
                f"no lines with known running times take a {train.category} train{size} from "
                f"{self._layout.name(request.from_place)} to {self._layout.name(request.to_place)}"
            )
        traffic.trains[train.id] = train
        due = seconds(request.arrive_by) if request.arrive_by else self.window[1]
        search = Search(self._ways, Windows(traffic, train), self._start)
        arrival = search.soonest(self.window[1])
        by = self.window[1]
        if arrival is not None:
            by = max(arrival - _WORTH_MOVING_S, due if arrival > due else 0)
        path, is_proven = self._by_moving_others(traffic, by)
        if path is None and arrival and (found := search.best(arrival, leave_late=True)):
            path = self._path(found, {}, traffic)
        if path and path.arrival <= due:
            return path
        obstacles = list({o.text: o for o in self._obstacles(self._unhindered, traffic)}.values())
        if path is None:
            reason = f"none arrives by {self._clock(self.window[1])}"
            return NoPath(reason, obstacles, None, is_proven)
        reason = (
            f"none arrives by {self._clock(due)}; the earliest leaves at "
            f"{self._clock(path.departure)} and arrives at {self._clock(path.arrival)}"
        )
        if (least := self._unhindered.steps[-1].enter) > due:
            reason += f", and on an empty railway it would take {duration(least - self._start)}"
        return NoPath(reason, obstacles, path, is_proven or least > due)

    def _by_moving_others(self, traffic: Traffic, by: int) -> tuple[Path | None, bool]:
        """Look for a path as if trains with slack could all give way, and then for new times for
        those that it crosses. One that finds none keeps its times in the next attempt.

        Also says whether even the first attempt found nothing in time.
        """
        yielding, is_proven = set(traffic.movable), True
        due = seconds(self.asked.arrive_by) if self.asked.arrive_by else NEVER
        for attempt in range(_MOST_ATTEMPTS if yielding else 0):
            search = Search(self._ways, Windows(traffic, self._train, {}, yielding), self._start)
            arrival = search.soonest(by)
            if attempt == 0:
                is_proven = arrival is None or arrival > due
            if arrival is None or not (found := search.best(arrival, leave_late=True)):
                break
            moved, stuck = self._make_room(found, traffic)
            if not stuck:
                return self._moving_fewest(found, moved, traffic), is_proven
            yielding -= stuck
        return None, is_proven

    def _moving_fewest(self, found: Found, moved: dict[str, list[Step]], traffic: Traffic) -> Path:
        """The search does not count the trains that it crosses, so some may not have to move."""
        for name in list(moved)[:_MOST_ATTEMPTS]:
            windows = Windows(traffic, self._train, {}, moved.keys() - {name})
            search = Search(self._ways, windows, self._start)
            if name in moved and (other := search.best(found.steps[-1].enter, leave_late=True)):
                fewer, stuck = self._make_room(other, traffic)
                if not stuck:
                    found, moved = other, fewer
        return self._path(found, moved, traffic)

    def _make_room(self, found: Found, traffic: Traffic) -> tuple[dict[str, list[Step]], set[str]]:
        """The new steps of the trains in a path's way, and those of them that cannot move."""
        windows = Windows(traffic, self._train)
        crossed = (windows.in_the_way(step, not index) for index, step in enumerate(found.steps))
        moved: dict[str, list[Step]] = {}
        stuck = set()
        for name in dict.fromkeys(name for names in crossed for name in names):
            run = traffic.movable[name]
            others = Windows(traffic, run.train, {self._train.id: found.steps, **moved})
            search = Search(OwnWay(self._layout, run), others, seconds(run.calls[0].arrival))
            if again := search.best(seconds(run.calls[-1].arrival), leave_late=False):
                moved[name] = again.steps
            else:
                stuck.add(name)
        return moved, stuck

    def _path(self, found: Found, moved: dict[str, list[Step]], traffic: Traffic) -> Path:
        calls, guessed, any_time = [], 0, self.asked.time
        for call, after in zip(found.calls, [*found.calls[1:], None], strict=True):
            time = after and self._times.between(call.place, after.place, self._train.category)
            time = time or RunningTime(0)
            guessed += time.is_guess
            calls.append(
                CallRow(
                    train=self._train.id,
                    place=call.place,
                    arrival=any_time,
                    departure=any_time,
                    operational_stop=call.stop,
                    min_dwell_s=call.dwell_s,
                    min_run_s=time.least_s,
                    starting_s=time.starting_s,
                    braking_s=time.braking_s,
                )
            )
        run = retimed(Run(self._train, calls), found.steps, self._layout)
        meets = find_meets(found.steps, Windows(traffic, self._train, moved))
        warnings = list(self._warnings(found, guessed))
        return Path(run, found.steps, meets, moved, warnings)

    def _warnings(self, found: Found, guessed: int) -> Iterator[str]:
        railway = self._layout.railway
        if self._train.category not in self._times.categories:
            yield (
                f"The timetable has no {self._train.category} train, only "
                f"{', '.join(sorted(self._times.categories))}, so this path has the running times "
                "of the slowest on each line."
            )
        elif guessed:
            yield (
                f"No {self._train.category} train runs over {count(guessed, 'line')} of this path, "
                "so its running times there are those of the slowest category that does, or are "
                "guessed from the length."
            )
        used = {self._layout.line_of(step.block) for step in found.steps}
        rows = ([railway.section_by_id[s], *railway.tracks_by_section.get(s, ())] for s in used)
        if assumed := sum(any(row.assumed for row in each) for each in rows):
            yield f"The layout is assumed, not known, in {count(assumed, 'section')} of this path."

    def _obstacles(self, found: Found, traffic: Traffic) -> Iterator[Violation]:
        windows = Windows(traffic, self._train)
        named = set()
        for index, step in enumerate(found.steps):
            section = self._layout.line_of(step.block)
            place = self._layout.name(section)
            tracks = self._tracks_like(step)
            steps = [step._replace(track=track) for track in tracks]
            others = [windows.in_the_way(each, not index) for each in steps]
            outages = [
                [p for p in traffic.blocked.get(s[:2], ()) if p.start < s.leave and s.enter < p.end]
                + [
                    p
                    for p in traffic.closed.get(s.block, ())
                    if index and p.start <= s.enter < p.end
                ]
                for s in steps
            ]
            if not all(a or b for a, b in zip(others, outages, strict=True)):
                continue
            for period in outages[0]:
                rule, state = ("blockage", "blocked") if step.track else ("closure", "closed")
                text = f"{place} is {state} until {self._clock(period.end)}"
                yield Violation(rule=rule, text=text, place=section)
            for run in (run for runs in others for run in runs if run not in named):
                named.add(run)
                text = f"{traffic.name(run)} is in the way at {place} at {self._clock(step.enter)}"
                yield Violation(rule="separation", text=text, trains=[run], place=section)

    def _tracks_like(self, step: Step) -> list[str | None]:
        """A step's track, and those that would serve the train as well."""
        rows = self._layout.railway.tracks_by_section.get(self._layout.line_of(step.block), ())
        directions = {None, *(row.direction for row in rows if row.track == step.track)}
        alike = (r.track for r in rows if r.direction in directions and admits(r, self._train))
        return list(dict.fromkeys([step.track, *alike]))

    def _clock(self, time: int) -> str:
        return clock(local_time(time, self._zone), self.asked.time.astimezone(self._zone))
