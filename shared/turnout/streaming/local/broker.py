"""Starts and stops the local broker."""

import base64
import fcntl
import re
import shutil
import subprocess
import tempfile
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from turnout.errors import InputError
from turnout.processes import LOOPBACK, Child, free_ports, is_free
from turnout.streaming.local.jars import (
    KAFKA_VERSION,
    KafkaUnavailable,
    Progress,
    find_java,
    kafka_jars,
)

_START_S = 180
_LOCK_S = 12
_STARTED = b"Kafka Server started"
_JVM = (
    "-Xmx1g",
    # The quick compiler and the simplest collector halve the start, and leave cores to the solvers.
    "-XX:TieredStopAtLevel=1",
    "-XX:+UseSerialGC",
    "-XX:-UsePerfData",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
)
_PROPERTIES = {
    "process.roles": "broker,controller",
    "node.id": "1",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "CLIENTS",
    "listener.security.protocol.map": "CLIENTS:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "auto.create.topics.enable": "false",
    "offsets.topic.num.partitions": "1",
    "offsets.topic.replication.factor": "1",
    "transaction.state.log.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    "group.coordinator.append.linger.ms": "0",
    "num.network.threads": "2",
    "num.io.threads": "2",
    "log.cleaner.dedupe.buffer.size": str(8 * 2**20),
    "log.index.size.max.bytes": str(2**20),
}


class LocalKafka:
    """A context manager. With `folder`, the data and the port last from one start to the next."""

    def __init__(
        self,
        folder: Path | None = None,
        *,
        progress: Progress = lambda _: None,
        properties: Mapping[str, str] | None = None,
        format_options: Sequence[str] = (),
        joins: "tuple[LocalKafka, int] | None" = None,
    ) -> None:
        """`properties` go into server.properties, and `format_options` to `kafka-storage`.

        With `joins`, this is a further broker of that one's cluster, and has this node id.
        """
        self._kept = folder
        self._progress = progress
        self._properties = {**_PROPERTIES, **(properties or {})}
        self._format_options = format_options
        self._controller = joins[0] if joins else self
        self._cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        if joins:
            self._properties |= {"process.roles": "broker", "node.id": str(joins[1])}
        self._child: Child | None = None
        self._locks: list[int] = []

    def __enter__(self) -> Self:
        self._java = [find_java(), *_JVM, "-cp", f"{kafka_jars(self._progress)}/*"]
        with ExitStack() as stack:
            self._claim_folder(stack)
            self._choose_ports()
            stack.callback(self.stop)
            self.start()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self._port}"

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.running

    def start(self) -> None:
        """Start the broker, or start it again with its data and address. Returns once it serves."""
        self.kill()
        self._progress(f"Starting Apache Kafka {KAFKA_VERSION}")
        config, log = self._write_config(), self.folder / "kafka.log"
        if not (self.folder / "data" / "meta.properties").exists():
            self._format(config)
        with log.open("wb") as output:
            self._child = Child(
                [*self._java, "kafka.Kafka", str(config)],
                output=output,
                scratch=None if self._kept else self.folder,
                shared_files=self._locks,
            )
        deadline = time.monotonic() + _START_S
        while _STARTED not in (said := log.read_bytes()):
            if not self.running or time.monotonic() > deadline:
                raise KafkaUnavailable(f"Kafka did not start: {_cause(said)}")
            time.sleep(0.05)

    def stop(self) -> None:
        """A broker whose data is about to be removed need not put it in order first."""
        if self._child:
            self._child.stop(grace_s=20 if self._kept else 0)

    def kill(self) -> None:
        if self._child:
            self._child.kill()

    def send_signal(self, number: int) -> None:
        if self._child:
            self._child.process.send_signal(number)

    def _claim_folder(self, stack: ExitStack) -> None:
        if self._kept is None:
            self.folder = Path(tempfile.mkdtemp(prefix="turnout-kafka-"))
            stack.callback(shutil.rmtree, self.folder, ignore_errors=True)
            return
        self.folder = self._kept.absolute()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context((self.folder / "lock").open("w"))
        except OSError as error:
            raise InputError(f"{self.folder}: cannot keep data here: {error.strerror}") from None
        # The broker holds the lock too: after its parent is killed, it takes some seconds to stop.
        self._locks = [lock.fileno()]
        for _ in range(_LOCK_S * 10):
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            time.sleep(0.1)
        raise InputError(f"{self.folder} is in use by another `turnout up`")

    def _choose_ports(self) -> None:
        """Feeds have been given the last address, so keep it if it is free."""
        self._port, self._controller_port = free_ports(2)
        config = self.folder / "server.properties"
        last = config.exists() and re.search(r"CLIENTS://[\d.]+:(\d+)", config.read_text())
        if last and is_free(int(last[1])) and int(last[1]) != self._controller_port:
            self._port = int(last[1])

    def _write_config(self) -> Path:
        controller = f"{LOOPBACK}:{self._controller._controller_port}"
        also_controller = f",CONTROLLER://{controller}" if self._controller is self else ""
        properties = self._properties | {
            "listeners": f"CLIENTS://{self.address}{also_controller}",
            "controller.quorum.voters": f"1@{controller}",
            "log.dir": str(self.folder / "data"),
        }
        config = self.folder / "server.properties"
        config.write_text("".join(f"{k}={_escaped(v)}\n" for k, v in properties.items()))
        return config

    def _format(self, config: Path) -> None:
        command = [
            "kafka.tools.StorageTool",
            "format",
            f"--cluster-id={self._controller._cluster}",
            "-c",
            str(config),
        ]
        done = subprocess.run(
            [*self._java, *command, *self._format_options], capture_output=True, check=False
        )
        if done.returncode:
            raise KafkaUnavailable(f"Kafka did not start: {_cause(done.stdout + done.stderr)}")


def _escaped(text: str) -> str:
    """Java reads a properties file as Latin-1, with escapes for UTF-16 code units."""
    return "".join(
        letter
        if " " <= letter <= "~" and letter != "\\"
        else "\\u" + letter.encode("utf-16-be").hex(" ", 2).replace(" ", "\\u")
        for letter in text
    )


def _cause(output: bytes) -> str:
    lines = output.decode(errors="replace").splitlines()
    telling = [line for line in lines if re.search("Exception|Error", line) and line[0] != "\t"]
    return (telling or lines or ["it said nothing"])[-1][:400]
