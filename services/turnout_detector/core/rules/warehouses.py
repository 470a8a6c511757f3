"""A warehouse without room for the lots that are on their way to it."""

from turnout.contracts.redirection import RedirectionPlan
from turnout_detector.core.ledger import Finding
from turnout_detector.core.lots import Warehousing
from turnout_detector.core.scene import AreaState


def judge(state: AreaState, warehouse: str, now: int, *, may_ask: bool = True) -> None:
    place, key = state.resources.warehouses[warehouse].place, f"warehouse:{warehouse}"
    if not state.is_ours(place):
        return
    lots = Warehousing(state.resources, state.outlook, now)
    inbound, room = lots.inbound(warehouse), lots.room(warehouse)
    wagons = sum(lot.wagons for lot in inbound)
    name = f"Warehouse {warehouse} at {state.network.name(place)}"
    if lots.tonnes(wagons) <= room + 1e-6:
        state.ledger.clear(key, now, f"{name} has room for all that is on its way")
        return
    runs = list(dict.fromkeys(lot.run for lot in inbound))
    trains = f"train {state.network.routes[runs[0]].number()}"
    report = state.memory.facts.warehouses.get(warehouse)
    finding = Finding(
        type="warehouse_full",
        severity="major",
        text=f"{name} has room for {room:.0f} t, and {lots.tonnes(wagons):.0f} t in {wagons} "
        f"wagons are on their way on {trains if len(runs) == 1 else f'{len(runs)} trains'}",
        started=now,
        area=state.network.area_of[place],
        level=f"{lots.tonnes(wagons) - room:.0f}",
        train=runs[0] if len(runs) == 1 else None,
        place=place,
        cause=report.cause if report else "",
    )
    state.ledger.report(key, finding, now, episode=now, ours=True)
    if state.ledger.is_new(key, finding.level) and may_ask:
        state.need("redirection", state.ledger.id_of(key), urgent=True).overtakes = True


def note_room(state: AreaState, grew: bool) -> None:
    """New room anywhere may take the lots that fitted nowhere."""
    in_force = state.memory.desks["redirection"].in_force
    plan = in_force.plan if in_force else None
    if grew and isinstance(plan, RedirectionPlan) and any(not lot.destination for lot in plan.lots):
        state.need("redirection", None, urgent=False)


def follow_train(state: AreaState, run: str, now: int) -> None:
    """A train with lots has started, or has come to one of its warehouses."""
    progress, route = state.memory.facts.runs[run], state.outlook.route(run)
    at_warehouse = route.place(progress.point) in state.resources.warehouses_at
    if at_warehouse or progress.revision == 1 or progress.cancelled or progress.point >= route.last:
        for lot in Warehousing(state.resources, state.outlook, now).lots(run):
            state.agenda.wake("warehouse", lot.warehouse, now)
