"""Heartbeats, which a service sends from its working loop, so that a stuck one sends none."""

import os
import socket
import time

from turnout.contracts.heartbeats import HEARTBEAT_S


class HeartbeatTimer:
    """Names this process, and says when its next heartbeat is due."""

    def __init__(self, service: str) -> None:
        self.id = f"{service}-{socket.gethostname()[:64]}-{os.getpid()}"
        self._due_at = 0.0

    def has_rung(self) -> bool:
        """True once in each interval."""
        if (now := time.monotonic()) < self._due_at:
            return False
        self._due_at = now + HEARTBEAT_S
        return True
