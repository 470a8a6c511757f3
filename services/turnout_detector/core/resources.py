"""Lots, shipments and locomotives as the railway's tables give them. Nothing here changes."""

from collections import defaultdict

from turnout.railway.rows import LotRow, ShiftRow
from turnout_detector.core.memory import Duty, Roster
from turnout_detector.core.network import Network, Spans
from turnout_detector.core.routes import seconds


class Resources:
    """What the runs carry, and what hauls them."""

    def __init__(self, network: Network) -> None:
        self.network = network
        railway = network.railway
        self.warehouses = {warehouse.id: warehouse for warehouse in railway.warehouses}
        self.warehouses_at: dict[str, list[str]] = {}
        for warehouse in railway.warehouses:
            self.warehouses_at.setdefault(warehouse.place, []).append(warehouse.id)
        self.lots: dict[str, list[LotRow]] = {}
        for lot in railway.lots:
            self.lots.setdefault(lot.train, []).append(lot)
        self.runs_booked_to = self._runs_by_warehouse()

        self.shipments = {shipment.id: shipment for shipment in railway.shipments}
        self.manifest_runs = {
            run: route
            for run, route in network.routes.items()
            if route.train.capacity_cars is not None
            and route.place(0) != route.place(route.last)
            and {route.place(0), route.place(route.last)} <= network.yards.keys()
        }

        self.locomotives = {locomotive.id: locomotive for locomotive in railway.locomotives}
        self.deadheads = {deadhead.id: deadhead for deadhead in railway.deadheads}
        self.depots: dict[str, list[ShiftRow]] = {}
        for shift in railway.depots:
            self.depots.setdefault(shift.place, []).append(shift)
        self.tasks_of: dict[str, list[str]] = {}
        self.run_of: dict[str, str] = {}
        self.rosters = self._rosters()

    def _runs_by_warehouse(self) -> dict[str, Spans[str]]:
        spans = defaultdict(list)
        for run, lots in self.lots.items():
            route = self.network.routes[run]
            for warehouse in dict.fromkeys(lot.warehouse for lot in lots):
                spans[warehouse].append((route.start, route.end, run))
        return {warehouse: Spans(spans[warehouse]) for warehouse in self.warehouses}

    def _rosters(self) -> dict[str, Roster]:
        timed: dict[str, list[tuple[int, Duty]]] = defaultdict(list)
        for row in self.network.railway.rosters:
            if row.inspection is not None:
                start = seconds(row.inspection)
                timed[row.locomotive].append((start, Duty(inspection=start)))
            elif row.train in self.deadheads:
                start = seconds(self.deadheads[row.train].departure)
                timed[row.locomotive].append((start, Duty(task=row.train)))
            elif row.train is not None:
                tasks = self.tasks_of.setdefault(row.train, [])
                tasks.append(f"{row.train}#{len(tasks) + 1}" if tasks else row.train)
                self.run_of[tasks[-1]] = row.train
                start = self.network.routes[row.train].start
                timed[row.locomotive].append((start, Duty(task=tasks[-1])))
        return {
            locomotive: Roster([duty for _, duty in sorted(timed[locomotive])], handover=locomotive)
            for locomotive in self.locomotives
        }

    def concern(self, run: str) -> bool:
        """Whether the run matters to anything but the timetable."""
        return run in self.lots or run in self.manifest_runs or run in self.tasks_of
