"""Turnout's public models.

The Python API that is kept from release to release is what this module exports, the models in
`turnout.contracts`, and `turnout.client`. Everything else may change.
"""

from turnout.contracts.events import (
    Answer,
    DeadLetter,
    Decision,
    Disruption,
    PlanState,
    SolveRequest,
)
from turnout.contracts.feeds import (
    AcceptedChange,
    LocomotiveStatus,
    PathRequest,
    Schedule,
    SectionStatus,
    TableChange,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.contracts.pins import (
    DestinationPin,
    HoldPin,
    LocomotivePin,
    MeetPin,
    NoMeetPin,
    OrderPin,
    PriorityPin,
    TrackPin,
)
from turnout.contracts.redirection import RedirectionPlan, RedirectionProblem
from turnout.contracts.rerouting import ReroutingPlan, ReroutingProblem
from turnout.contracts.schedules import ScheduledCall
from turnout.contracts.timetable import TimetablePlan, TimetableProblem

__all__ = [
    "AcceptedChange",
    "Answer",
    "DeadLetter",
    "Decision",
    "DestinationPin",
    "Disruption",
    "HoldPin",
    "LocomotivePin",
    "LocomotivePlan",
    "LocomotiveProblem",
    "LocomotiveStatus",
    "MeetPin",
    "NoMeetPin",
    "OrderPin",
    "PathRequest",
    "PlanState",
    "PriorityPin",
    "RedirectionPlan",
    "RedirectionProblem",
    "ReroutingPlan",
    "ReroutingProblem",
    "Schedule",
    "ScheduledCall",
    "SectionStatus",
    "SolveRequest",
    "TableChange",
    "TimetablePlan",
    "TimetableProblem",
    "TrackPin",
    "TrainPosition",
    "WarehouseStatus",
    "YardStatus",
]
