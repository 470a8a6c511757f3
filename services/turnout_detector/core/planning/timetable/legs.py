"""The part of a run that a problem holds."""

from dataclasses import dataclass

from turnout_detector.core.area import AreaState
from turnout_detector.core.forecast.forecaster import Forecaster
from turnout_detector.core.forecast.running import timings_of
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.progress import Progress


@dataclass(frozen=True)
class Leg:
    route: Route
    progress: Progress
    steps: range
    free: list[int]
    """By point: its forecast if this area held it for nothing."""

    @property
    def run(self) -> str:
        return self.route.run

    @property
    def sections(self) -> list[str]:
        return self.route.sections[self.steps.start : self.steps.stop]

    @property
    def is_inside(self) -> bool:
        """Whether the train is in its first step already."""
        return self.progress.point == self.steps.start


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
        start -= inside[start - 1] or route.sections[start - 1] not in tracks
    if not route.is_line(stop) and route.sections[stop] not in tracks:
        stop += 1
    # What other areas have planned decides when it comes; our own plan is what we remake.
    paths = area.orders.paths.get(run, {})
    others = [path for owner, path in paths.items() if owner != area.name and path.first < start]
    free = forecaster.forecast(run, timings_of(route, others), route, outages_hold=False)
    return Leg(route, progress, range(start, stop), free)
