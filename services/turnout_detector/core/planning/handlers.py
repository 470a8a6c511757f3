"""The handler of each kind of plan."""

from typing import Any

from turnout_detector.core.planning.handler import Handler
from turnout_detector.core.planning.locomotive.handler import LocomotiveHandler
from turnout_detector.core.planning.redirection.handler import RedirectionHandler
from turnout_detector.core.planning.rerouting.handler import ReroutingHandler
from turnout_detector.core.planning.timetable.handler import TimetableHandler

_ALL: tuple[Handler[Any], ...] = (
    RedirectionHandler(),
    ReroutingHandler(),
    TimetableHandler(),
    LocomotiveHandler(),
)
HANDLERS: dict[str, Handler[Any]] = {handler.kind: handler for handler in _ALL}
