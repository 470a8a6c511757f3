"""All that the detector publishes. All but `announce` return once the broker has confirmed it."""

import logging
from collections.abc import Iterable, Mapping, Sequence

from turnout.answers import Replies
from turnout.contracts.base import Model
from turnout.contracts.events import DeadLetter, Disruption, PlanState, SolveRequest
from turnout.contracts.feeds import AcceptedChange
from turnout.contracts.forecasts import TrainForecast
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.topics import CHANGES
from turnout.observability import metrics
from turnout.streaming.codec import Message
from turnout.streaming.dead_letters import dead_letter
from turnout.streaming.publisher import Publisher, TooLarge
from turnout.streaming.settings import KafkaSettings
from turnout_detector.core import Expired
from turnout_detector.shell.entries import Entry, origin, pack, unpack
from turnout_detector.shell.partition import Effects
from turnout_detector.shell.topics import AREA_LOG, RECEIPTS, partition_of

log = logging.getLogger(__name__)


class Outlet:
    def __init__(
        self, publisher: Publisher, kafka: KafkaSettings, partitions: int, receipts: bool
    ) -> None:
        self.partitions = partitions
        """Of the area log."""
        self._publisher = publisher
        self._kafka = kafka
        self._receipts = receipts

    async def reject(self, letters: Sequence[DeadLetter]) -> None:
        if letters:
            for letter in letters:
                await self._publisher.reject(letter)
            await self._publisher.flush()

    async def append(self, logs: Mapping[str, Sequence[Entry]]) -> None:
        name = self._kafka.topic(AREA_LOG)
        for area, entries in logs.items():
            for record in pack(entries):
                message = Message(area.encode(), record)
                try:
                    await self._publisher.send_raw(
                        name, message, partition_of(area, self.partitions)
                    )
                except TooLarge as error:
                    origins = (origin(entry, self._kafka) for entry in unpack(record))
                    await self.reject([dead_letter(o, "detector", str(error)) for o in origins])
        await self._publisher.flush()

    async def publish(self, batch: Sequence[Effects]) -> None:
        await self.reject([letter for effects in batch for letter in effects.letters])
        for effects in batch:
            for change in effects.changes:
                await self._send_change(change)
            for output, set_off_at in effects.outputs:
                await self._send(output, set_off_at)
            if self._receipts:
                await self._publisher.send(effects.receipt(), topic=RECEIPTS)
        await self._publisher.flush()
        _note_unmatched(batch)

    async def announce(self, news: Iterable[Heartbeat | TrainForecast]) -> None:
        """These are not waited for: after a crash, they are all made anew."""
        for event in news:
            await self._publisher.send(event)

    async def _send_change(self, change: AcceptedChange | Expired) -> None:
        if isinstance(change, Expired):
            await self._publisher.delete(self._kafka.topic(CHANGES), change.subject.encode())
        else:
            await self._publisher.send(change)

    async def _send(self, output: Model, set_off_at: int) -> None:
        _note(output)
        if not isinstance(output, SolveRequest):
            await self._publisher.send(output)
            return
        try:
            await self._publisher.send(output, headers={"ce_triggeredat": str(set_off_at)})
        except TooLarge as error:
            # No solver will see this request, and dispatchers must learn that no plan is coming.
            log.error("a request was refused: %s", error, extra={"disruption": output.disruption})
            await self._publisher.send(Replies(output).failed(str(error)))


def _note(output: Model) -> None:
    if isinstance(output, Disruption):
        log.info("%s: %s", output.state, output.text, extra={"disruption": output.id})
    elif isinstance(output, SolveRequest):
        metrics.REQUESTS.labels(output.kind).inc()
        ids = {"disruption": output.disruption, "request": output.id}
        log.info("asked for a %s plan", output.kind, extra=ids)
    elif isinstance(output, PlanState):
        log.info("plan %s", output.state, extra={"request": output.request, "plan": output.plan})


def _note_unmatched(batch: Sequence[Effects]) -> None:
    """All are counted, but a feed that is wholly wrong must not flood the log."""
    examples = {}
    # Several areas may find the same fault in one event.
    for place, unmatched in {p: u for e in batch for p, u in e.unmatched.items()}.items():
        metrics.UNMATCHED.labels(unmatched.reason).inc()
        if unmatched.reason == "ahead_of_clock":
            metrics.FAST_REPORTS.labels(place.partition("/")[0]).inc()
        examples[unmatched.reason] = unmatched.text, place
    for reason, (text, place) in examples.items():
        log.warning("unmatched: %s", text, extra={"reason": reason, "origin": place})
