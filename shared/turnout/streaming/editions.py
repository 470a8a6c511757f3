"""The running railway as Kafka has it: a copy of the folder, and the changes accepted since.

The copy lets a service start while its folder has an error, and tells `turnout publish` what an
edited folder differs from.
"""

import hashlib
import io
import logging
import tempfile
import time
import zipfile
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

from pydantic import ConfigDict

from turnout.contracts.base import Model
from turnout.contracts.feeds import AcceptedChange, Change
from turnout.contracts.topics import CHANGES, Topic
from turnout.errors import InputError
from turnout.files import Findings, limits
from turnout.railway import Railway, load_railway
from turnout.railway.load import railway_files
from turnout.streaming.admin import FOR_EVER, ensure_topics
from turnout.streaming.clients import open_consumer
from turnout.streaming.codec import Message, Unreadable, decode
from turnout.streaming.publisher import Publisher, TooLarge
from turnout.streaming.settings import KafkaSettings

log = logging.getLogger(__name__)


class Edition(Model):
    """A railway folder that the detector was started with."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    format_version: Literal[1] = 1
    id: Literal["railway"] = "railway"
    edition: int
    """When, in Unix seconds."""
    digest: str
    archive: bytes
    """The folder's files in a zip archive."""

    @classmethod
    def of(cls, files: dict[str, bytes], edition: int) -> Self:
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return cls(edition=edition, digest=_digest(files), archive=stream.getvalue())

    def railway(self) -> Railway:
        with tempfile.TemporaryDirectory(prefix="stored-railway-") as folder:
            try:
                with zipfile.ZipFile(io.BytesIO(self.archive)) as archive:
                    if any(file.file_size > limits.FILE_BYTES for file in archive.infolist()):
                        raise zipfile.BadZipFile("a file in it is too large")
                    archive.extractall(folder)
            except zipfile.BadZipFile as error:
                raise InputError(f"the railway on {EDITIONS.name} is unreadable: {error}") from None
            return replace(load_railway(folder, Findings()), edition=self.edition)


EDITIONS = Topic(
    "rail.railway",
    Edition,
    "turnout.railway",
    key="id",
    summary="A copy of the folder that the detector was last started with.",
    retention_days=FOR_EVER,
    compacted=True,
)


async def adopt(folder: Path, kafka: KafkaSettings, *, keep: bool) -> Railway:
    """The railway that a service starts with: its folder, or the stored one if that has an error.

    With `keep`, a folder that differs from the stored one takes its place.
    """
    stored = await stored_edition(kafka)
    try:
        railway = load_railway(folder)
    except InputError as error:
        if stored is None:
            raise
        for problem in error.problems:
            log.error("%s", problem)
        log.error("%s has errors, so the railway that was running is used in its place", folder)
        return stored.railway()
    files = {path.name: path.read_bytes() for path in railway_files(folder)}
    if stored and stored.digest == _digest(files):
        return replace(railway, edition=stored.edition)
    edition = max(int(time.time()), stored.edition + 1 if stored else 0)
    if keep:
        async with Publisher(kafka, "detector") as publisher:
            try:
                await publisher.send(Edition.of(files, edition), topic=EDITIONS)
                await publisher.flush()
            except TooLarge as error:
                log.warning(
                    "the railway is not stored, so turnout publish will not work: %s", error
                )
                await publisher.send_raw(kafka.topic(EDITIONS), Message(b"railway", b"null"))
                await publisher.flush()
    return replace(railway, edition=edition)


async def stored_edition(kafka: KafkaSettings) -> Edition | None:
    last = None
    async for _, event in _read_through(kafka, EDITIONS):
        last = event
    return last if isinstance(last, Edition) else None


async def accepted_changes(kafka: KafkaSettings) -> list[Change]:
    """The last change to each subject, in the order in which they were made."""
    changes: dict[str, Change] = {}
    async for key, event in _read_through(kafka, CHANGES):
        changes.pop(key, None)
        if isinstance(event, AcceptedChange):
            changes[key] = event.change
    return list(changes.values())


async def _read_through(
    kafka: KafkaSettings, topic: Topic
) -> AsyncIterator[tuple[str, Model | None]]:
    """Each key and event that a topic holds now. A tombstone or an unreadable event is None."""
    await ensure_topics(kafka, [topic])
    async with open_consumer(kafka, [topic]) as consumer:
        ends = await consumer.end_offsets(list(consumer.assignment()))
        for partition, end in ends.items():
            while await consumer.position(partition) < end:
                batches = await consumer.getmany(partition, timeout_ms=1000)
                for record in batches.get(partition, ()):
                    event = None
                    with suppress(Unreadable):
                        event = decode(topic, record.value)
                    yield (record.key or b"").decode(errors="replace"), event


def _digest(files: dict[str, bytes]) -> str:
    digest = hashlib.sha256()
    for name in sorted(files):
        digest.update(f"{name}:{len(files[name])}:".encode() + files[name])
    return digest.hexdigest()
