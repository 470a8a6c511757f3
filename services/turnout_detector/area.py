"""One area's state, kept safe from an event on which the core fails."""

import logging
from collections.abc import Iterable

from turnout.contracts.feeds import Change
from turnout_detector.core import Detector, Input, Output, Refused, RuleFailed

log = logging.getLogger(__name__)


class Poison(Exception):
    """The core failed on an event. The text says how, for the event's dead letter."""

    def __init__(self, error: BaseException) -> None:
        super().__init__(f"the detector failed on this event: {type(error).__name__}: {error}")


def route(detector: Detector, event: Input) -> tuple[str, ...]:
    try:
        return detector.route(event)
    except Exception as error:
        log.exception("an event could not be routed")
        raise Poison(error) from error


class Area:
    """Remembers its inputs since the last `save`, since a step that fails may be half done."""

    def __init__(
        self,
        detector: Detector,
        name: str,
        saved: bytes | None = None,
        changes: Iterable[Change] = (),
    ) -> None:
        self._detector = detector
        self.state = detector.load(saved) if saved else detector.new_state(name, changes)
        self._saved = saved or detector.dump(self.state)
        self.unsaved: list[tuple[Input, int]] = []

    def step(self, event: Input, received: int = 0) -> list[Output]:
        """After `Poison`, the state is as if the event had never come."""
        try:
            return self._step(event, received)
        except RuleFailed as failure:
            # Its timer would otherwise run before every later input, and take each with it.
            self.state.timers.cancel(failure.rule, failure.subject)
            self._saved = self._detector.dump(self.state)
            notice = Refused(f"{failure} failed and was passed over: {failure.__cause__!r}")
        try:
            return [notice, *self._step(event, received)]
        except RuleFailed as failure:
            raise Poison(failure.__cause__ or failure) from failure

    def _step(self, event: Input, received: int) -> list[Output]:
        try:
            outputs = self._detector.step(self.state, event, received)
        except Exception as error:
            log.exception("an event could not be handled")
            self._roll_back()
            if isinstance(error, RuleFailed):
                raise
            raise Poison(error) from error
        self.unsaved.append((event, received))
        return outputs

    def save(self) -> bytes:
        if self.unsaved:
            self._saved = self._detector.dump(self.state)
            self.unsaved = []
        return self._saved

    def _roll_back(self) -> None:
        self.state = self._detector.load(self._saved)
        for event, received in self.unsaved:
            self._detector.step(self.state, event, received)
        self.save()  # So that a run of poison does not repeat this work.
