"""Every public topic: what it carries, and how it is partitioned and kept."""

from dataclasses import dataclass

from turnout.contracts.base import KINDS, Kind, Model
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
from turnout.contracts.forecasts import TrainForecast
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.log import LogEntry


@dataclass(frozen=True)
class Topic:
    name: str
    model: type[Model]
    event_type: str
    """The CloudEvents `type` of its messages."""
    key: str
    """The field that Turnout uses as the message key."""
    summary: str
    partitions: int = 1
    retention_days: int = 7
    compacted: bool = False
    """Whether only the latest message of each key is needed."""
    other_models: tuple[type[Model], ...] = ()
    """What else it carries. These messages need their `type`."""


TRAIN_POSITIONS = Topic(
    "rail.train-positions",
    TrainPosition,
    "turnout.train-position",
    key="train",
    summary="Where trains are.",
    partitions=4,
)
SECTION_STATUS = Topic(
    "rail.section-status",
    SectionStatus,
    "turnout.section-status",
    key="section",
    summary="Blocked and reopened tracks.",
)
YARD_STATUS = Topic(
    "rail.yard-status",
    YardStatus,
    "turnout.yard-status",
    key="yard",
    summary="Closures, rates, backlogs and shipments of classification yards.",
)
WAREHOUSE_STATUS = Topic(
    "rail.warehouse-status",
    WarehouseStatus,
    "turnout.warehouse-status",
    key="warehouse",
    summary="Room in warehouses.",
)
LOCOMOTIVE_STATUS = Topic(
    "rail.locomotive-status",
    LocomotiveStatus,
    "turnout.locomotive-status",
    key="locomotive",
    summary="Failures, repairs and inspections of locomotives.",
)
SCHEDULES = Topic(
    "rail.schedules",
    Schedule,
    "turnout.schedule",
    key="train",
    summary="Changes to the timetable and the other tables, and requests for paths.",
    other_models=(TableChange, PathRequest),
)
CHANGES = Topic(
    "rail.changes",
    AcceptedChange,
    "turnout.change",
    key="id",
    summary="The changes that were accepted, which with the folder make the running railway.",
    retention_days=-1,
    compacted=True,
)
DISRUPTIONS = Topic(
    "rail.disruptions",
    Disruption,
    "turnout.disruption",
    key="id",
    summary="Disruptions as they open, change and clear.",
    retention_days=30,
    compacted=True,
)
SOLVE_REQUESTS: dict[Kind, Topic] = {
    kind: Topic(
        f"rail.solve-requests.{kind}",
        SolveRequest,
        "turnout.solve-request",
        key="area",
        summary=f"Problems for the {kind} solver.",
        partitions=4,
    )
    for kind in KINDS
}
PLANS: dict[Kind, Topic] = {
    kind: Topic(
        f"rail.plans.{kind}",
        Answer,
        "turnout.plan",
        key="request",
        summary=f"Checked {kind} plans, each request's last one marked final.",
    )
    for kind in KINDS
}
PLAN_STATES = Topic(
    "rail.plan-states",
    PlanState,
    "turnout.plan-state",
    key="plan",
    summary="Which plans are proposed or in force, and what became of the others.",
    retention_days=30,
    compacted=True,
)
DECISIONS = Topic(
    "rail.decisions",
    Decision,
    "turnout.decision",
    key="plan",
    summary="Dispatchers' verdicts and pins.",
    retention_days=30,
)
FORECASTS = Topic(
    "rail.forecasts",
    TrainForecast,
    "turnout.forecast",
    key="train",
    summary="Each train's past and expected times.",
    retention_days=2,
    compacted=True,
)
HEARTBEATS = Topic(
    "rail.heartbeats",
    Heartbeat,
    "turnout.heartbeat",
    key="id",
    summary="Signs of life from the detector and the solvers.",
    retention_days=1,
    compacted=True,
)
LOG = Topic(
    "rail.log",
    LogEntry,
    "turnout.log-entry",
    key="id",
    summary="Decisions, notes, reports made by hand and cleared disruptions.",
    retention_days=400,
    compacted=True,
)
DEAD_LETTERS = Topic(
    "rail.dead-letters",
    DeadLetter,
    "turnout.dead-letter",
    key="id",
    summary="Messages that could not be used, with their bytes, origin and reason.",
    retention_days=30,
)

FEEDS = (
    TRAIN_POSITIONS,
    SECTION_STATUS,
    YARD_STATUS,
    WAREHOUSE_STATUS,
    LOCOMOTIVE_STATUS,
    SCHEDULES,
)
TOPICS = (
    *FEEDS,
    CHANGES,
    DISRUPTIONS,
    *SOLVE_REQUESTS.values(),
    *PLANS.values(),
    PLAN_STATES,
    DECISIONS,
    FORECASTS,
    HEARTBEATS,
    LOG,
    DEAD_LETTERS,
)
_BY_MODEL = {model: topic for topic in TOPICS for model in (topic.model, *topic.other_models)}


def topic_of(event: Model) -> Topic:
    """The topic on which an event is published."""
    if isinstance(event, SolveRequest):
        return SOLVE_REQUESTS[event.kind]
    if isinstance(event, Answer):
        return PLANS[event.kind]
    return _BY_MODEL[type(event)]
