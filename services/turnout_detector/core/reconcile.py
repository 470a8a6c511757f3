"""A stored state meets a railway whose tables may have been edited since."""

from collections.abc import Container
from typing import Any

from turnout_detector.core.memory import Desk, Memory
from turnout_detector.core.network import Network
from turnout_detector.core.resources import Resources


def with_railway(memory: Memory, network: Network, resources: Resources) -> list[str]:
    """Drop what no longer fits, and return the keys of the cases that have lost their subject."""
    facts, orders, clock = memory.facts, memory.orders, memory.clock
    runs = {run for run in network.routes if _still_fits(memory, network, run)}
    known: dict[str, Container[str]] = {
        "train": runs,
        "conflict": runs,
        "forget": runs,
        "section": network.tracks,
        "yard": network.sections,
        "warehouse": resources.warehouses,
        "locomotive": resources.locomotives,
    }
    tables: list[tuple[str, dict[str, Any]]] = [
        *(("train", t) for t in (facts.runs, memory.watches, orders.paths, orders.diversions)),
        *(("yard", t) for t in (facts.yards, facts.backlogs, facts.inventories)),
        *(("locomotive", t) for t in (facts.locomotives, facts.inspections)),
        ("section", facts.tracks),
        ("warehouse", facts.warehouses),
        *((rule, alarms) for rule, alarms in clock.alarms.items() if rule in known),
    ]
    dropped = False
    for rule, table in tables:
        for subject in [subject for subject in table if subject not in known[rule]]:
            dropped = True
            del table[subject]
    for run, bound in list(orders.lots.items()):
        if (
            len(bound) != len(resources.lots.get(run, ()))
            or {drop.warehouse for drop in bound} - resources.warehouses.keys()
        ):
            del orders.lots[run]
    tasks = {"", *resources.run_of, *resources.deadheads}
    if any(
        not {name, roster.handover} <= resources.locomotives.keys()
        or any(duty.task not in tasks for duty in roster.duties)
        for name, roster in [*orders.rosters.items(), *orders.former_rosters.items()]
    ):
        dropped, orders.rosters, orders.former_rosters = True, {}, {}
    for notes in (clock.pending, clock.doubted):
        kept = [note for note in notes if note.subject in known[note.topic]]
        if len(kept) < len(notes):
            notes[:] = sorted(kept)
    for desk in memory.desks.values():
        _void(desk, runs, dropped)
    return [
        key
        for key, case in memory.cases.items()
        if (rule := key.partition(":")[0]) in known
        and (case.disruption.train if rule == "conflict" else key.partition(":")[2])
        not in known[rule]
    ]


def _still_fits(memory: Memory, network: Network, run: str) -> bool:
    """Whether what is remembered of a run can be read against its present calls."""
    places = memory.orders.diversions.get(run)
    if places and not (
        places[0] == network.routes[run].place(0) and network.sections.keys() >= set(places)
    ):
        return False
    points = 2 * len(places or network.routes[run].calls)
    progress, watch = memory.facts.runs.get(run), memory.watches.get(run)
    paths = memory.orders.paths.get(run, {}).values()
    return (
        (progress is None or progress.point < points)
        and (watch is None or watch.forecast is None or len(watch.forecast) == points)
        and all(path.first + len(path.times) <= points for path in paths)
    )


def _void(desk: Desk, runs: set[str], dropped: bool) -> None:
    """A plan that was made for the old tables must not come into force."""
    for need in (desk.need, desk.asked.need if desk.asked else None):
        if need is not None:
            need.runs = [run for run in need.runs if run in runs]
    if desk.asked and (dropped or not runs >= desk.asked.revisions.keys()):
        desk.asked.void = True
