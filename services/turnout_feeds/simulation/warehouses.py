"""Warehouses, and the lots of wagons that trains drop at them."""

from collections import defaultdict
from dataclasses import dataclass

from turnout.contracts.feeds import WarehouseStatus
from turnout.contracts.redirection import RedirectionPlan
from turnout.railway import Railway
from turnout_feeds.simulation.feed import Feed
from turnout_feeds.simulation.incidents import RoomLoss
from turnout_feeds.simulation.trains import Train


@dataclass(eq=False)
class Lot:
    warehouse: str
    wagons: int
    withheld: bool = False
    """A plan has given its room to other lots."""


class Warehouses:
    def __init__(self, railway: Railway, feed: Feed) -> None:
        self.rebooking_cost = 0.0
        self._feed = feed
        self._wagon_tonnes = railway.config.redirection.wagon_tonnes
        self._room = {row.id: row.free_tonnes for row in railway.warehouses}
        self._usual_room = dict(self._room)
        self._places = {row.id: row.place for row in railway.warehouses}
        self._aboard: dict[str, list[Lot]] = defaultdict(list)
        for row in railway.lots:
            self._aboard[row.train].append(Lot(row.warehouse, row.wagons))

    def places_to_serve(self, train: Train) -> list[str]:
        return [self._places[lot.warehouse] for lot in self._aboard[train.id] if not lot.withheld]

    def wagons_aboard(self, train: Train) -> int:
        return sum(lot.wagons for lot in self._aboard[train.id])

    def unload(self, train: Train) -> None:
        """A lot goes in whole or not at all."""
        aboard = self._aboard[train.id]
        for lot in list(aboard):
            if self._places[lot.warehouse] != train.step.section.id or lot.withheld:
                continue
            tonnes = lot.wagons * self._wagon_tonnes
            if tonnes <= self._room[lot.warehouse] + 1e-6:
                aboard.remove(lot)
                self._take_room(lot.warehouse, tonnes)
            else:
                lot.withheld = True

    def lose_room(self, loss: RoomLoss) -> None:
        self._take_room(loss.warehouse, loss.tonnes, loss.cause)

    def empty(self, warehouse: str) -> None:
        self._take_room(warehouse, self._room[warehouse] - self._usual_room[warehouse])

    def obey(self, plan: RedirectionPlan) -> set[str]:
        """Give lots their new warehouses, and return the trains that this concerns."""
        seen: set[Lot] = set()
        changed = set()
        for placed in plan.lots:
            for lot in self._aboard[placed.train]:
                if lot not in seen and (lot.warehouse, lot.wagons) == (
                    placed.booked,
                    placed.wagons,
                ):
                    seen.add(lot)
                    lot.withheld = placed.destination not in self._room
                    if placed.destination in self._room and placed.destination != lot.warehouse:
                        lot.warehouse = placed.destination
                        self.rebooking_cost += placed.cost
                        changed.add(placed.train)
                    break
        return changed

    def _take_room(self, warehouse: str, tonnes: float, cause: str | None = None) -> None:
        room = self._room[warehouse] = max(0, self._room[warehouse] - tonnes)
        self._feed.send(
            WarehouseStatus(time=self._feed.now, warehouse=warehouse, free_tonnes=room, cause=cause)
        )
