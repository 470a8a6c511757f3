"""A timetable plan gives trains new times and tracks."""

from turnout.contracts.pins import (
    HoldPin,
    MeetPin,
    NoMeetPin,
    OrderPin,
    Pin,
    PriorityPin,
    TrackPin,
)
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_detector.core.area import AreaState
from turnout_detector.core.planning import chains
from turnout_detector.core.planning.handler import Handler, Routes, bare
from turnout_detector.core.planning.timetable import paths, problem, validity
from turnout_detector.core.railway.routes import seconds
from turnout_detector.core.state.plans import Basis, Paths, Proposal, Request, Trigger


class TimetableHandler(Handler[TimetablePlan]):
    kind = "timetable"
    pins = (MeetPin, NoMeetPin, OrderPin, HoldPin, PriorityPin, TrackPin)
    follows = ("rerouting", "redirection")

    def build(self, area: AreaState, trigger: Trigger) -> tuple[TimetableProblem, Basis] | None:
        return problem.build(area, trigger)

    def causes(self, area: AreaState, basis: Basis) -> list[str]:
        keys = area.disruptions.keys("section:", "yard:", "backlog:")
        keys += [f"train:{run}" for run in (*area.facts.holds, *basis.revisions)]
        keys += [f"crew:{run}" for run in basis.revisions]
        return keys + [f"conflict:{area.name}:{run}" for run in basis.revisions]

    def propose(
        self, area: AreaState, plan_id: str, request: Request, plan: TimetablePlan
    ) -> Proposal:
        return Proposal(plan_id, request, bare(plan).replace(trains=[]), paths.of_plan(area, plan))

    def is_needed(self, area: AreaState, proposal: Proposal, plan: TimetablePlan) -> bool:
        keeping = plan.previous_objective if area.planning["timetable"].in_force else plan.baseline
        if keeping is None or plan.objective is None or plan.withdrawn:
            return True
        has_gain = keeping - plan.objective >= area.network.config.timetable.least_gain_s
        return has_gain or validity.guards_safety(area, proposal)

    def needs_dispatcher(self, area: AreaState, proposal: Proposal) -> bool:
        return area.network.config.timetable.ways_out == "manual" and bool(_ways_out(proposal))

    def reject(self, area: AreaState, proposal: Proposal) -> bool:
        runs = [run for run in _ways_out(proposal) if run not in area.orders.declined]
        area.orders.declined += runs
        return bool(runs) and area.planning["timetable"].in_force is None

    def validate(self, area: AreaState, proposal: Proposal) -> str | None:
        return validity.into_outage(area, proposal) or validity.not_followed(area, proposal)

    def apply(self, area: AreaState, proposal: Proposal) -> Routes:
        if former := area.planning["timetable"].former:
            former.paths = paths.in_force(area)
        planned, proposal.paths = proposal.paths, Paths()  # The orders hold them from now on.
        trigger, area.orders.awaiting = proposal.request.trigger, proposal.request.basis.awaiting
        runs = paths.follow(area, area.name, planned)
        causes = trigger.disruptions
        chains.check_rosters(area, runs, proposal.id, causes, at_once=True, round_=trigger.round)
        moved = area.resources.manifest_runs.keys() & {*planned.ways, *planned.cancelled}
        if moved and area.disruptions.keys("yard:", "backlog:"):
            area.trigger("rerouting", "revised").caused_by = proposal.id
        return planned.ways

    def withdraw(self, area: AreaState, proposal: Proposal, former: Proposal | None) -> Routes:
        """A train that has since left the former plan is planned again when that is noticed."""
        routes = paths.undo(area, area.name, former.paths if former else Paths())
        area.orders.awaiting = former.request.basis.awaiting if former else []
        if former:
            former.paths = Paths()
        return routes

    def still_holds(self, area: AreaState, former: Proposal) -> bool:
        return super().still_holds(area, former) and not validity.into_outage(area, former)

    def keeps(self, area: AreaState, proposal: Proposal, pin: Pin) -> bool:
        planned = paths.in_force(area) if proposal.state == "in_force" else proposal.paths
        match pin:
            case TrackPin():
                stay = paths.stay(area, planned, pin.train, pin.section)
                return stay is not None and stay.track == pin.track
            case HoldPin():
                stay = paths.stay(area, planned, pin.train, pin.section)
                return stay is not None and stay.leave >= seconds(pin.until)
            case MeetPin() | NoMeetPin() | OrderPin():
                one, other = (paths.stay(area, planned, run, pin.section) for run in pin.trains)
                if one is None or other is None:
                    return False
                if isinstance(pin, OrderPin):
                    return one.enter <= other.enter
                meet = one.enter <= other.leave and other.enter <= one.leave
                return meet == isinstance(pin, MeetPin)
        return False


def _ways_out(proposal: Proposal) -> list[str]:
    """The trains that a plan diverts or cancels, where no plan before it has."""
    orders = (order for order in proposal.plan.actions if order.change != "unchanged")
    return [order.train for order in orders if order.type in ("divert", "cancel") and order.train]
