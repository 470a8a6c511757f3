"""What the threads of one solve share."""

import math
import threading
from dataclasses import dataclass, field

from turnout_timetable.engine.annealing import TOLERANCE
from turnout_timetable.engine.schedule import State


@dataclass
class Deadlock:
    """Trains that are proven to have no plan together."""

    trains: list[int]
    resources: list[int]
    """Those that they were seen to contest, the first first. Empty if one train fails alone."""


@dataclass
class Progress:
    """The best schedule and the best bound so far."""

    bound: float
    best: State | None = None
    cost: float = math.inf
    deadlock: Deadlock | None = None
    stuck: int | None = None
    """Without a schedule: the train that could not be placed last."""
    troubled: set[int] = field(default_factory=set)
    """Without a schedule: the trains that kept throwing each other out."""
    engines: set[str] = field(default_factory=set)
    """The MIP engines that proofs have used."""
    stopped: bool = False
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def offer(self, state: State) -> None:
        """Keep a complete schedule if it is the best. It must not change afterwards."""
        cost = state.cost
        with self._lock:
            if cost < self.cost - TOLERANCE:
                self.best, self.cost = state, cost

    @property
    def proven(self) -> bool:
        return self.deadlock is not None or self.cost <= self.bound + TOLERANCE

    @property
    def over(self) -> bool:
        return self.stopped or self.proven
