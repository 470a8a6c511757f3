"""Turnout's public models, and the functions that solve problems.

The Python API that is kept from release to release is what this module exports, the models in
`turnout.contracts`, and `turnout.client`. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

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
from turnout.errors import InputError
from turnout.solving import Budget, CheckFailed, Solver

if TYPE_CHECKING:
    from turnout.library import Chart, check, plot, read_problem, solve
    from turnout.railway import load_railway
else:

    def __getattr__(name):
        """The functions are imported on first use, which keeps every service's start short."""
        if name not in __all__:
            raise AttributeError(f"module 'turnout' has no attribute {name!r}")
        module = "railway" if name == "load_railway" else "library"
        return getattr(import_module(f"turnout.{module}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "AcceptedChange",
    "Answer",
    "Budget",
    "Chart",
    "CheckFailed",
    "DeadLetter",
    "Decision",
    "DestinationPin",
    "Disruption",
    "HoldPin",
    "InputError",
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
    "Solver",
    "TableChange",
    "TimetablePlan",
    "TimetableProblem",
    "TrackPin",
    "TrainPosition",
    "WarehouseStatus",
    "YardStatus",
    "check",
    "load_railway",
    "plot",
    "read_problem",
    "solve",
]
