"""A run is forgotten once any repeat of its reports would be refused as too old."""

from collections.abc import Collection

from turnout.contracts.pins import LocomotivePin, Pin
from turnout_detector.core.area import AreaState
from turnout_detector.core.state.stored import KEEP_S


def forget(area: AreaState, run: str) -> None:
    progress, tracking = area.facts.runs.get(run), area.stored.tracking.get(run)
    if (tracking is not None and not tracking.over) or run in area.facts.holds:
        return
    if progress is not None and area.now < progress.heard + KEEP_S:
        area.wake("forget", run, progress.heard + KEEP_S)
        return
    if progress is not None and (progress.moved or progress.cancelled or progress.removed):
        area.facts.finished[run] = area.now
    erase(area, run)


def erase(area: AreaState, run: str) -> None:
    orders, tracking = area.orders, area.stored.tracking.pop(run, None)
    if tracking:
        area.occupancy.expect(run, tracking, None)
    area.facts.runs.pop(run, None)
    orders.lots.pop(run, None)
    for by_run in orders.of_runs():
        by_run.pop(run, None)
    orders.declined = [other for other in orders.declined if other != run]
    area.disruptions.clear(f"crew:{run}", "Its train is no longer followed")
    area.forecaster.forget(run)
    area.runs.forget(run)
    for by_run in (area.published_forecasts, area.forecast_delays, area.reforecast):
        by_run.pop(run, None)
    for rule in ("train", "conflict", "forget"):
        area.timers.cancel(rule, run)
    tasks = area.resources.tasks_of.get(run, ())
    for planning in area.planning.values():
        planning.pins = [pin for pin in planning.pins if not _names(pin, run, tasks)]


def trains_of(pin: Pin) -> tuple[str, ...]:
    if isinstance(pin, LocomotivePin):
        return ()
    return pin.trains if hasattr(pin, "trains") else (pin.train,)


def _names(pin: Pin, run: str, tasks: Collection[str]) -> bool:
    return pin.task in tasks if isinstance(pin, LocomotivePin) else run in trains_of(pin)
