"""The dispatchers' log: who did what, and what went wrong and was put right."""

from typing import Literal

from turnout.contracts.base import Id, Model, Time
from turnout.contracts.feeds import Text

LogType = Literal["decision", "note", "report", "cleared"]


class LogEntry(Model):
    """One line of the log. It is complete in itself, since it outlasts what it is about."""

    schema_version: Literal[1] = 1
    id: Id
    type: LogType
    """A `report` was made by hand, and `cleared` is the end of a disruption."""
    time: Time
    """The railway's time."""
    text: str
    by: Text | None = None
    note: Text | None = None
    """What the person wrote beside a decision."""
    action: str | None = None
    """The `action` of a decision."""
    plan: Id | None = None
    disruption: Id | None = None
    train: Id | None = None
