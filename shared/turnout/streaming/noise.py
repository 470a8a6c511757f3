"""Keeps a service's log readable while Kafka's clients retry."""

import logging

_ONCE_IN_S = 30
_LIBRARIES = ("aiokafka", "faust", "mode")
_ROUTINE = ("because it is rebalancing", "GroupCoordinatorNotAvailable", "NotLeaderForPartition")


class RetryNoise(logging.Filter):
    """Without a broker, each client logs several errors ten times a second. Each kind of line is
    let through twice a minute, and the steps of a rebalance or of a new topic not at all."""

    def __init__(self) -> None:
        super().__init__()
        self._logged_at: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith(_LIBRARIES):
            return True
        if any(phrase in record.getMessage() for phrase in _ROUTINE):
            return False
        line = record.pathname, record.lineno
        if record.created - self._logged_at.get(line, 0) < _ONCE_IN_S:
            return False
        self._logged_at[line] = record.created
        return True
