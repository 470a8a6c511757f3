"""Logs as JSON lines. What a call passes as `extra`, such as a disruption's id, becomes fields."""

import json
import logging
import os
from datetime import UTC, datetime

from turnout.errors import InputError

_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class JsonFormatter(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": record.getMessage(),
        }
        extra = {k: v for k, v in vars(record).items() if k not in _STANDARD_FIELDS}
        if record.exc_info:
            extra["exception"] = self.formatException(record.exc_info)
        return json.dumps(extra | line, default=str, ensure_ascii=False)


def configure_logs(service: str) -> None:
    """Log to standard error. Libraries stay at warnings: their debug lines can hold secrets."""
    name = os.environ.get("TURNOUT_LOG_LEVEL", "").strip() or "info"
    if (level := logging.getLevelNamesMapping().get(name.upper())) is None:
        raise InputError(f"TURNOUT_LOG_LEVEL: {name!r} is none of debug, info, warning and error")
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter(service))
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.captureWarnings(True)
    for package in (
        "turnout",
        "turnout_cli",
        "turnout_detector",
        "turnout_feeds",
        "turnout_gateway",
    ):
        logging.getLogger(package).setLevel(level)
