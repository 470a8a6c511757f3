"""What `replay` and `demo` do: start the system, drive a feed through it, and sum up."""

import asyncio
import logging
import secrets
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import click

from turnout.contracts.base import Kind, Model
from turnout.contracts.events import SolveRequest
from turnout.contracts.topics import TOPICS
from turnout.processes import LOOPBACK, free_ports
from turnout.railway import Railway, save_railway
from turnout.solving import Engine
from turnout.streaming.admin import ensure_topics, is_unused
from turnout.streaming.local import KafkaUnavailable, LocalKafka
from turnout.streaming.settings import KafkaSettings
from turnout_cli.audit import Audit
from turnout_cli.driver import Driver, Feed, InProcess, Pace, Summary
from turnout_cli.driver.over_kafka import over_kafka
from turnout_cli.driver.recording import Recorder
from turnout_cli.driver.system import News, System
from turnout_cli.launch.narrator import Narrator
from turnout_cli.launch.signals import first_to_end, interrupt_on_signals, run_until_interrupted
from turnout_cli.launch.supervisor import Supervisor
from turnout_cli.running import announce
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS, RECEIPTS

_ALL_TOPICS = (*TOPICS, AREA_LOG, CHECKPOINTS, RECEIPTS)
_MOST_DEATHS = 5


def kinds_called_for(railway: Railway) -> list[Kind]:
    tables: dict[Kind, object] = {
        "redirection": railway.warehouses and railway.lots,
        "timetable": railway.timetable,
        "locomotive": railway.locomotives and railway.rosters,
        "rerouting": railway.yards and railway.shipments,
    }
    return [kind for kind, present in tables.items() if present]


@dataclass
class Playback:
    railway: Railway
    feed: Feed
    pace: Pace
    narrator: Narrator
    engine: Engine
    record: Path | None
    folder: Path | None = None
    """Where the services find the railway. Without it, they get a temporary copy."""
    console_port: int | None = None
    """Without it, there is no gateway."""
    stay: bool = False
    """Whether to keep running after the feed's end."""
    audit: Audit | None = None

    def run(self, broker: str | None, no_broker: bool) -> Summary:
        """Raises KeyboardInterrupt, once all is stopped, if the user interrupts."""
        if broker and no_broker:
            raise click.UsageError("give --broker or --no-broker, not both")
        interrupt_on_signals()
        logging.getLogger("aiokafka").addHandler(logging.NullHandler())
        self._recorder = Recorder(self.record) if self.record else None
        with ExitStack() as stack:
            kafka, local = KafkaSettings.load(broker=broker), None
            if not (kafka.broker or no_broker):
                try:
                    local = stack.enter_context(LocalKafka(progress=self.narrator.say))
                    kafka = kafka.on_local_broker(local.address)
                except KafkaUnavailable as why:
                    self.narrator.say(f"{why} Carrying on without Kafka, as with --no-broker.")
                    no_broker = True
            if no_broker:
                run_until_interrupted(self._in_process())
            else:
                scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="turnout-"))
                run_until_interrupted(self._on_kafka(kafka, local, Path(scratch)))
        return self._summary

    async def _in_process(self) -> None:
        async with InProcess(self.railway, self.engine) as system:
            if self.console_port is None:
                await self._play(system)
                return
            from turnout_gateway import Gateway, GatewaySettings  # Slow, and a replay needs none.

            settings = GatewaySettings.load(host=LOOPBACK, port=self.console_port)
            gateway, stop = Gateway(settings, system, self.railway), asyncio.Event()
            system.watch(lambda news: gateway.show(news) if isinstance(news, Model) else None)
            serving = asyncio.create_task(gateway.run(stop))
            beating = asyncio.create_task(system.send_heartbeats())
            self.narrator.say(f"Console: {gateway.url}")
            try:
                await self._play(system)
            finally:
                beating.cancel()
                stop.set()
                await serving

    async def _on_kafka(
        self, kafka: KafkaSettings, local: LocalKafka | None, scratch: Path
    ) -> None:
        if not (local or await is_unused(kafka, _ALL_TOPICS)):
            # Else old events would be fed to a live railway, or met by an earlier run's state.
            prefix = f"{kafka.topic_prefix}replay-{secrets.token_hex(3)}."
            kafka = kafka.model_copy(update={"topic_prefix": prefix})
            self.narrator.say(f"The cluster's topics are in use, so this run's begin with {prefix}")
        await ensure_topics(kafka, _ALL_TOPICS)
        self.narrator.say(f"Kafka: {kafka.broker}")
        folder = self.folder or scratch / "railway"
        if self.folder is None:
            save_railway(self.railway, folder)
        environment = kafka.environment() | {
            "TURNOUT_RAILWAY": str(folder),
            "TURNOUT_ENGINE": self.engine,
            "TURNOUT_CLOCK": "feed",
        }
        say = self.narrator.say
        async with (
            Supervisor(environment, say, local, scratch, _MOST_DEATHS) as services,
            over_kafka(kafka, self.railway) as system,
        ):
            self._start(services, system)
            with announce(kafka):
                await first_to_end(
                    self._play_when_ready(services, system), services.watch(), system.follow()
                )

    def _start(self, services: Supervisor, system: System) -> None:
        def start_if_needed(news: News) -> None:
            if isinstance(news, SolveRequest) and news.kind not in services:
                services.start(news.kind, free_ports(1)[0])

        names = ["detector", *kinds_called_for(self.railway)]
        self.narrator.say(f"Starting the services: {', '.join(names)}")
        if self.console_port is not None:
            services.start("gateway", self.console_port)
        for name, port in zip(names, free_ports(len(names)), strict=True):
            services.start(name, port)
        system.watch(start_if_needed)

    async def _play_when_ready(self, services: Supervisor, system: System) -> None:
        if self.console_port is not None:
            await services.until_ready("gateway")
            self.narrator.say(f"Console: http://{LOOPBACK}:{self.console_port}")
        # In lockstep a request can wait for its solver, and the first plan need not wait for all.
        await services.until_ready(*(["detector"] if self.pace.lockstep else []))
        await self._play(system)

    async def _play(self, system: System) -> None:
        if self._recorder:
            system.watch(self._recorder.note)
        if self.audit:
            system.watch(self.audit.note)
        system.watch(self.narrator.note)
        driver = Driver(self.feed, system, self.railway.config.thresholds.settle_s, self.pace)
        self._summary = driver.summary
        try:
            await driver.run()
        finally:
            for line in ("", *driver.summary.lines(), *(self.audit.lines() if self.audit else ())):
                self.narrator.say(line)
        if self.record:
            self.narrator.say(f"The problems and plans are in {self.record}")
        if self.stay:
            self.narrator.say("The day is over. The console stays up until Ctrl-C.")
            await driver.keep_time()
