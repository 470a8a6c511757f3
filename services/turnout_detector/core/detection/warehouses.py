"""A warehouse without room for the lots that are on their way to it."""

from turnout.contracts.redirection import RedirectionPlan
from turnout_detector.core.area import AreaState
from turnout_detector.core.state.disruptions import Finding


def judge(area: AreaState, warehouse: str, *, may_ask: bool = True) -> None:
    place, key = area.resources.warehouses[warehouse].place, f"warehouse:{warehouse}"
    if not area.coordinates(place):
        return
    lots = area.warehousing()
    inbound, room = lots.inbound(warehouse), lots.room(warehouse)
    wagons = sum(lot.wagons for lot in inbound)
    name = f"Warehouse {warehouse} at {area.network.name(place)}"
    if lots.tonnes(wagons) <= room + 1e-6:
        area.disruptions.clear(key, f"{name} has room for all that is on its way")
        return
    runs = list(dict.fromkeys(lot.run for lot in inbound))
    trains = f"train {area.forecaster.label(runs[0])}"
    report = area.facts.warehouses.get(warehouse)
    finding = Finding(
        type="warehouse_full",
        severity="major",
        text=f"{name} has room for {room:.0f} t, and {lots.tonnes(wagons):.0f} t in {wagons} "
        f"wagons are on their way on {trains if len(runs) == 1 else f'{len(runs)} trains'}",
        started=area.now,
        area=area.network.area_of[place],
        level=f"{lots.tonnes(wagons) - room:.0f}",
        train=runs[0] if len(runs) == 1 else None,
        place=place,
        cause=report.cause if report else "",
    )
    area.disruptions.report(key, finding, episode=area.now, ours=True)
    if area.disruptions.is_unplanned(key, finding.level) and may_ask:
        area.trigger("redirection", "overtakes", area.disruptions.id_of(key))


def follow_room(area: AreaState, warehouse: str) -> None:
    """A warehouse has reported. New room anywhere may take the lots that fitted nowhere."""
    area.wake("warehouse", warehouse)  # The train that took the room may be reported with it.
    in_force = area.planning["redirection"].in_force
    plan = in_force.plan if in_force else None
    if isinstance(plan, RedirectionPlan):
        unplaced = [lot.wagons for lot in plan.lots if not lot.destination]
        lots = area.warehousing()
        room = lots.room(warehouse)
        has_changed = area.disruptions.is_unplanned(f"room:{warehouse}", f"{room:.0f}")
        if unplaced and has_changed and lots.tonnes(min(unplaced)) <= room:
            area.trigger("redirection", "revised")


def follow_train(area: AreaState, run: str) -> None:
    """A train with lots has started, or has come to one of its warehouses."""
    progress, route = area.facts.runs[run], area.forecaster.route(run)
    at_warehouse = route.place(progress.point) in area.resources.warehouses_at
    if at_warehouse or progress.revision == 1 or progress.cancelled or progress.point >= route.last:
        for lot in area.warehousing().lots(run):
            area.wake("warehouse", lot.warehouse)
