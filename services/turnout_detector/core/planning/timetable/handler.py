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
from turnout_detector.core.state.plans import Basis, Proposal, Request, Trigger


class TimetableHandler(Handler[TimetablePlan]):
    kind = "timetable"
    pins = (MeetPin, NoMeetPin, OrderPin, HoldPin, PriorityPin, TrackPin)
    retries = True

    def build(self, area: AreaState, trigger: Trigger) -> tuple[TimetableProblem, Basis] | None:
        built = problem.build(area, trigger)
        if built is None:
            return None
        reported = area.facts.runs
        revisions = {t.id: reported[t.id].revision if t.id in reported else 0 for t in built.trains}
        return built, Basis(revisions)

    def causes(self, area: AreaState, basis: Basis) -> list[str]:
        keys = area.disruptions.keys("section:", "yard:", "backlog:")
        keys += [f"train:{run}" for run in (*area.facts.holds, *basis.revisions)]
        return keys + [f"conflict:{area.name}:{run}" for run in basis.revisions]

    def propose(
        self, area: AreaState, plan_id: str, request: Request, plan: TimetablePlan
    ) -> Proposal:
        return Proposal(plan_id, request, bare(plan).replace(trains=[]), paths.of_plan(area, plan))

    def validate(self, area: AreaState, proposal: Proposal) -> str | None:
        return validity.into_outage(area, proposal) or validity.not_followed(area, proposal)

    def apply(self, area: AreaState, proposal: Proposal) -> Routes:
        if former := area.planning["timetable"].former:
            former.paths = paths.in_force(area)
        runs = paths.follow(area, area.name, proposal.paths)
        proposal.paths = {}  # The orders hold them from now on.
        causes = proposal.request.trigger.disruptions
        chains.check_rosters(area, runs, proposal.id, causes, at_once=True)
        return {}

    def withdraw(self, area: AreaState, proposal: Proposal, former: Proposal | None) -> Routes:
        """A train that has since left the former plan is planned again when that is noticed."""
        paths.follow(area, area.name, former.paths if former else {})
        if former:
            former.paths = {}
        return {}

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
