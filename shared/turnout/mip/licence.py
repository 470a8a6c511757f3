"""The process's one Gurobi environment, and what its licence has been seen to refuse."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Generic, TypeVar

from turnout.mip.backend import LicenceRefused

EnvironmentT = TypeVar("EnvironmentT")

_RETRY_S = 60.0
_POLL_S = 0.02


class Licence(Generic[EnvironmentT]):
    """Opens the environment on first use, on a thread of its own, since a licence server that does
    not answer holds that call for over a minute. A failure is tried again a minute later."""

    def __init__(self, open_environment: Callable[[], EnvironmentT]) -> None:
        self._open = open_environment
        self._lock = threading.Lock()
        self._attempt: Future[EnvironmentT] | None = None
        self._asked_at = 0.0
        self._too_large: list[tuple[int, int]] = []

    def environment(self, patience_s: float, give_up: Callable[[], bool]) -> EnvironmentT:
        """`patience_s` counts from the start of the attempt, so only its first caller waits."""
        with self._lock:
            attempt, overdue = self._attempt, time.monotonic() > self._asked_at + _RETRY_S
            if attempt is None or (overdue and attempt.done() and attempt.exception()):
                attempt = self._attempt = Future()
                self._asked_at = time.monotonic()
                threading.Thread(target=self._try, args=(attempt,), daemon=True).start()
            deadline = self._asked_at + patience_s
        while not wait([attempt], _POLL_S if time.monotonic() < deadline else 0).done:
            if time.monotonic() >= deadline or give_up():
                raise LicenceRefused("its licence server has not answered in time")
        if error := attempt.exception():
            raise LicenceRefused(str(error)) from error
        return attempt.result()

    def lost(self) -> None:
        """The environment has stopped working. The next solve opens another."""
        with self._lock:
            self._attempt = None

    def admits(self, shape: tuple[int, int]) -> bool:
        """No limit is assumed. This only saves building a still larger program to be refused."""
        return not any(shape[0] >= rows and shape[1] >= cols for rows, cols in self._too_large)

    def found_too_large(self, shape: tuple[int, int]) -> None:
        self._too_large.append(shape)

    def _try(self, attempt: Future[EnvironmentT]) -> None:
        try:
            attempt.set_result(self._open())
        except Exception as error:
            attempt.set_exception(error)
