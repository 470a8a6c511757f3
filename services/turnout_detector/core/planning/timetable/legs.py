"""The part of a run that a problem holds."""

from dataclasses import dataclass
from typing import NamedTuple

from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.running import timings_of
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.progress import Progress


class Detour(NamedTuple):
    """Another way for a part of a leg."""

    route: Route
    """The whole run by that way."""
    steps: range
    """Those of that route which are not on the leg."""
    rejoins: int
    """The step of the leg's own route that follows them."""
    free: list[int]


@dataclass(frozen=True)
class Leg:
    route: Route
    progress: Progress
    steps: range
    free: list[int]
    """By point: its forecast if this area held it for nothing."""
    detours: tuple[Detour, ...] = ()
    may_cancel: bool = False

    @property
    def run(self) -> str:
        return self.route.run

    @property
    def sections(self) -> list[str]:
        return self.route.sections[self.steps.start : self.steps.stop]

    @property
    def visits(self) -> list[tuple[Route, int, int, int]]:
        """Each step that the train may take, with its route and its free times."""
        ways = [
            (self.route, self.steps, self.free),
            *((d.route, d.steps, d.free) for d in self.detours),
        ]
        return [(route, s, free[s], free[s + 1]) for route, steps, free in ways for s in steps]

    @property
    def is_inside(self) -> bool:
        """Whether the train is in its first step already."""
        return self.progress.point == self.steps.start and not self.may_cancel


def next_leg(area: AreaState, forecaster: Forecaster, run: str) -> Leg | None:
    """The train's next unbroken stretch in the area, with the yard at either end of it."""
    route, progress = forecaster.route(run), forecaster.progress(run)
    if not forecaster.is_running(run, progress):
        return None
    area_of, tracks = area.network.area_of, area.network.tracks
    here = max(progress.point, route.first)
    inside = [area_of.get(section) == area.name for section in route.sections]
    lines = (step for step in route.line_steps(here, route.last) if inside[step])
    places = (step for step in range(here, route.last + 1) if inside[step])
    first_line = next(lines, None)
    start = first_line if first_line is not None else next(places, None)
    if start is None or (first_line is None and route.sections[start] not in tracks):
        return None
    stop = start + 1
    while stop <= route.last and inside[stop]:
        stop += 1
    if start > here and route.is_line(start):
        before = route.sections[start - 1]
        start -= inside[start - 1] or (bool(before) and before not in tracks)
    if not route.is_line(stop) and route.sections[stop] and route.sections[stop] not in tracks:
        stop += 1
    # What other areas have planned decides when it comes; our own plan is what we remake.
    paths = area.orders.paths.get(run, {})
    others = [path for owner, path in paths.items() if owner != area.name and path.first < start]
    others = [path for path in others if path.steps.stop <= len(route.sections)]
    free = forecaster.forecast(run, timings_of(route, others), route, outages_hold=False)
    return Leg(route, progress, range(start, stop), free)
