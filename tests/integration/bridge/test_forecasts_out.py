"""Forecasts from real Kafka, into a folder and to a server on loopback."""

import asyncio
import os
import subprocess
import sys

from tests.integration.bridge.servers import HOST, web_server
from tests.integration.solver_shell.rig import until
from tests.unit.feeds.test_taf import FORECAST
from turnout.contracts.topics import DEAD_LETTERS
from turnout.observability.health import Health
from turnout.streaming.clients import follow
from turnout.streaming.publisher import Publisher
from turnout_feeds.bridge.http import Endpoint
from turnout_feeds.bridge.source import Credentials
from turnout_feeds.taf.forecasts import ForecastWriter
from turnout_feeds.taf.outbox import by_post, send_forecasts

WRITER = ForecastWriter("2174", "0074")


async def publish(kafka, *forecasts):
    async with Publisher(kafka, "test") as publisher:
        await publisher.publish(*forecasts)


async def test_the_command_writes_a_file_for_each_forecast(kafka, tmp_path):
    await publish(kafka, FORECAST)
    arguments = ["forecasts", tmp_path, "--sender", "2174", "--recipient", "0074"]
    command = [sys.executable, "-m", "turnout_cli", *arguments]
    with subprocess.Popen(command, env=os.environ | kafka.environment()) as process:  # noqa: ASYNC220
        try:
            [file] = await until(lambda: list(tmp_path.glob("*.xml")))
        finally:
            process.terminate()
    assert (file.read_bytes(), process.returncode) == (WRITER.message(FORECAST).xml, 0)


async def test_a_post_is_repeated_after_an_outage_and_set_aside_if_it_is_rejected(
    kafka, monkeypatch
):
    monkeypatch.setenv("no_proxy", HOST)
    await publish(kafka, FORECAST, rejected := FORECAST.replace(number="41003"))
    with web_server() as web:
        web.answers, health = [(503, b""), (200, b""), (400, b"")], Health("forecasts")
        async with (
            by_post(Endpoint(web.url(), {}, Credentials()), health) as deliver,
            follow(kafka, [DEAD_LETTERS]) as letters,
        ):
            sending = asyncio.create_task(send_forecasts(kafka, WRITER, deliver, health))
            letter = await asyncio.wait_for(anext(letters), 120)
            sending.cancel()
            await asyncio.wait([sending])
    sent = [WRITER.message(forecast).xml for forecast in (FORECAST, FORECAST, rejected)]
    assert ([body for _, body in web.requests], "HTTP 400" in letter.reason) == (sent, True)
