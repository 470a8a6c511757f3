"""Lots, shipments and locomotives as the railway's tables give them, for a window of time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from turnout.railway.model import Railway
from turnout.railway.rows import LocomotiveRow, LotRow, ShiftRow
from turnout_detector.core.railway.catalogue import RunCatalogue
from turnout_detector.core.railway.routes import seconds
from turnout_detector.core.railway.spans import Spans


class Duty(NamedTuple):
    """A task, or else the start of an inspection."""

    task: str = ""
    inspection: int = 0


@dataclass(frozen=True, slots=True)
class Roster:
    """One locomotive's duties, past ones included."""

    duties: list[Duty]
    handover: str
    """The locomotive whose handover it ends on."""
    idle: bool = False
    """The plan in force has no use for it, so it is not expected to reach that handover."""
    start: tuple[str, int, int] | None = None
    """Its place, when it was ready and when inspected, once its row no longer says so."""


class Resources:
    """What the runs carry, and what hauls them. An area that plans none of this has no window."""

    def __init__(self, runs: RunCatalogue, window: tuple[int, int] | None) -> None:
        self._runs = runs
        self.window = window or (0, 0)
        standing = runs.tables.railway
        self.prices = standing.prices
        self.warehouses = {warehouse.id: warehouse for warehouse in standing.warehouses}
        self.warehouses_at: dict[str, list[str]] = {}
        for warehouse in standing.warehouses:
            self.warehouses_at.setdefault(warehouse.place, []).append(warehouse.id)

        dated = Railway(locomotives=standing.locomotives)
        has_any = standing.warehouses or standing.yards or standing.locomotives
        if window and has_any:
            dated = runs.tables.dated(*window, all_runs=False)
        self.lots: dict[str, list[LotRow]] = {}
        for lot in dated.lots:
            self.lots.setdefault(lot.train, []).append(lot)
        self.runs_booked_to = self._runs_by_warehouse()

        self.shipments = {shipment.id: shipment for shipment in dated.shipments}
        carrying = (runs.route(t.id) for t in dated.trains if t.capacity_cars is not None)
        self.manifest_runs = {
            route.run: route
            for route in carrying
            if route.origin != route.destination
            and {route.origin, route.destination} <= runs.network.yards.keys()
        }

        self.locomotives = _without_unknown_intervals(dated.locomotives, self.window[0])
        self.deadheads = {deadhead.id: deadhead for deadhead in dated.deadheads}
        self.depots: dict[str, list[ShiftRow]] = {}
        for shift in dated.depots:
            self.depots.setdefault(shift.place, []).append(shift)
        self.tasks_of: dict[str, list[str]] = {}
        self.run_of: dict[str, str] = {}
        self.rosters = self._rosters(dated)

    def concern(self, run: str) -> bool:
        """Whether the run matters to anything but the timetable."""
        return run in self.lots or run in self.manifest_runs or run in self.tasks_of

    def published_start(self, duty: Duty) -> int:
        if light := self.deadheads.get(duty.task):
            return seconds(light.departure)
        run = self.run_of.get(duty.task)
        return self._runs.route(run).start if run else duty.inspection

    def _runs_by_warehouse(self) -> dict[str, Spans[str]]:
        spans = defaultdict(list)
        for run, lots in self.lots.items():
            route = self._runs.route(run)
            for warehouse in dict.fromkeys(lot.warehouse for lot in lots):
                spans[warehouse].append((route.start, route.end, run))
        return {warehouse: Spans(spans[warehouse]) for warehouse in self.warehouses}

    def _rosters(self, dated: Railway) -> dict[str, Roster]:
        duties: dict[str, list[Duty]] = defaultdict(list)
        for row in dated.rosters:
            if row.inspection is not None:
                duties[row.locomotive].append(Duty(inspection=seconds(row.inspection)))
            elif row.train in self.deadheads:
                duties[row.locomotive].append(Duty(task=row.train))
            elif row.train is not None:
                tasks = self.tasks_of.setdefault(row.train, [])
                tasks.append(f"{row.train}#{len(tasks) + 1}" if tasks else row.train)
                self.run_of[tasks[-1]] = row.train
                duties[row.locomotive].append(Duty(task=tasks[-1]))
        return {
            name: Roster(sorted(duties[name], key=self.published_start), handover=name)
            for name in self.locomotives
        }


def _without_unknown_intervals(
    rows: Sequence[LocomotiveRow], start: int
) -> dict[str, LocomotiveRow]:
    """A class whose inspections no table gives has them arranged elsewhere, and never falls due.

    The catalogue shows such a locomotive as inspected at the start of the window.
    """
    known = {row.locomotive_class for row in rows if seconds(row.last_inspection) != start}
    return {
        row.id: row if row.locomotive_class in known else row.replace(inspection_interval_h=10**5)
        for row in rows
    }
