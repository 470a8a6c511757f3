"""A stored state meets a railway whose tables may have been edited since.

Each function drops what no longer fits, and returns the keys of the disruptions that have lost
their subject.
"""

from collections.abc import Callable, Container
from typing import Any

from turnout_detector.core.railway.catalogue import RunCatalogue
from turnout_detector.core.railway.resources import Resources
from turnout_detector.core.railway.routes import Route
from turnout_detector.core.state.stored import StoredState

_OF_TRAINS = ("train:", "conflict:", "crew:")


def with_runs(state: StoredState, runs: RunCatalogue) -> list[str]:
    facts, orders, timers, network = state.facts, state.orders, state.timers, runs.network
    _drop(lambda run: network.is_place(facts.unscheduled[run].place), facts.unscheduled)
    by_run: list[dict[str, Any]] = [facts.runs, state.tracking, *orders.of_runs()]
    by_run += [facts.holds, *(timers.get(rule, {}) for rule in ("train", "conflict", "forget"))]
    known = {run for table in by_run for run in table}
    fitting = {run for run in known if run in runs and _still_fits(state, runs, run)}
    dropped = _drop(fitting.__contains__, *by_run)
    by_section: list[dict[str, Any]] = [facts.outages, facts.backlogs, facts.inventories]
    by_section += [state.renewals, timers.get("section", {}), timers.get("yard", {})]
    dropped |= _drop(network.sections.__contains__, *by_section)
    for planning in state.planning.values():
        asked = planning.request.basis.revisions if planning.request else ()
        if dropped or any(run not in runs for run in asked):
            planning.void()
    return [
        key
        for key, told in ((key, known.disruption) for key, known in state.disruptions.items())
        if (told.place is not None and told.place not in network.sections)
        or (key.startswith(_OF_TRAINS) and (told.train or "") not in runs)
        or (key.startswith(_OF_TRAINS) and told.train in known - fitting)
    ]


def with_resources(state: StoredState, resources: Resources) -> list[str]:
    facts, orders, timers = state.facts, state.orders, state.timers
    is_locomotive = resources.locomotives.__contains__
    dropped = _drop(resources.warehouses.__contains__, facts.warehouses, timers["warehouse"])
    dropped |= _drop(is_locomotive, facts.locomotives, facts.inspections, timers["locomotive"])

    def are_its_lots(run: str) -> bool:
        bound = orders.lots[run]
        known = all(drop.warehouse in resources.warehouses for drop in bound)
        return known and len(bound) == len(resources.lots.get(run, ()))

    _drop(are_its_lots, orders.lots)
    tasks = {"", *resources.run_of, *resources.deadheads}
    if any(
        not (is_locomotive(name) and is_locomotive(roster.handover))
        or any(duty.task not in tasks for duty in roster.duties)
        for name, roster in [*orders.rosters.items(), *orders.former_rosters.items()]
    ):
        dropped, orders.rosters, orders.former_rosters = True, {}, {}
    for planning in state.planning.values() if dropped else ():
        planning.void()
    subjects: dict[str, Container[str]] = {
        "warehouse": resources.warehouses,
        "locomotive": resources.locomotives,
    }
    keys = ((key, *key.partition(":")) for key in state.disruptions)
    return [key for key, rule, _, name in keys if rule in subjects and name not in subjects[rule]]


def _drop(is_kept: Callable[[str], bool], *tables: dict[str, Any]) -> bool:
    gone = [(table, key) for table in tables for key in table if not is_kept(key)]
    for table, key in gone:
        del table[key]
    return bool(gone)


def _still_fits(state: StoredState, runs: RunCatalogue, run: str) -> bool:
    """Whether what is remembered of a run can be read against its present calls."""
    published, places = runs.route(run), state.orders.ways.get(run)
    if places and not (places[0] == published.place(0) and all(map(runs.network.is_place, places))):
        return False
    points = Route.arrival(len(places or published.calls))
    progress, tracking = state.facts.runs.get(run), state.tracking.get(run)
    hold, paths = state.facts.holds.get(run), state.orders.paths.get(run, {}).values()
    return (
        (progress is None or progress.point < points)
        and (tracking is None or tracking.forecast is None or len(tracking.forecast) == points)
        and all(path.first + len(path.times) <= points for path in paths)
        and (hold is None or runs.network.tracks.keys() >= set(hold.sections))
    )
