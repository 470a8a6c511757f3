"""There is no Docker here, so each service is started as the compose file would start it."""

import asyncio
import os
import re
import subprocess
import sys
from contextlib import ExitStack

import httpx
import yaml

from tests.deploy.files import DEPLOY, OUR_SERVICES, QUERIES, interpolate
from tests.integration.bridge.servers import web_server
from tests.integration.solver_shell.rig import until
from tests.tools import require_tool
from turnout import TrainPosition, WarehouseStatus
from turnout.processes import free_ports
from turnout.railway import save_railway
from turnout.streaming.publisher import Publisher
from turnout_feeds.demo import demo_railway, demo_simulation

TOKEN = "a-token-for-this-test"


def start(stack, command, **options):
    process = stack.enter_context(subprocess.Popen(command, **options))
    stack.callback(process.kill)
    return process


def environment_of(service, kafka, port, feed, volume):
    """Only what Docker's network would settle is replaced: addresses and volumes."""
    given = {"TURNOUT_DECIDE_TOKEN": TOKEN} | feed
    settings = {name: interpolate(text, given) for name, text in service["environment"].items()}
    local = {"TURNOUT_HOST": "127.0.0.1", "TURNOUT_PORT": str(port), "no_proxy": "127.0.0.1"}
    if "TURNOUT_BRIDGE_STATE" in settings:
        assert settings["TURNOUT_BRIDGE_PORT"] == settings["TURNOUT_PORT"]
        local |= {"TURNOUT_BRIDGE_STATE": str(volume / "state"), "TURNOUT_BRIDGE_PORT": str(port)}
    return os.environ | settings | kafka.environment() | local


def is_healthy(service, environment):
    _, _, *arguments = service["healthcheck"]["test"]
    check = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True)
    return check.returncode == 0


def start_prometheus(stack, folder, targets, port):
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "500ms"
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    [job] = config["scrape_configs"]
    scraped = {n: entry["port"] for entry in job.pop("dns_sd_configs") for n in entry["names"]}
    assert scraped == {n: int(s["environment"]["TURNOUT_PORT"]) for n, s in OUR_SERVICES.items()}
    job["static_configs"] = [{"targets": [f"127.0.0.1:{target}" for target in targets]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    flags = [f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/samples"]
    flags += [f"--web.listen-address=127.0.0.1:{port}", "--log.level=error"]
    start(stack, [require_tool("prometheus"), *flags])
    return stack.enter_context(httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False))


async def make_trouble(kafka, railway):
    simulation = demo_simulation(railway)
    now, place = simulation.now, railway.timetable[0].place
    events = simulation.advance(now)
    events.append(TrainPosition(time=now, train="ghost", event="passed", place=place))
    events.append(TrainPosition(time=now, train="lost", event="passed", place="nowhere"))
    events += [
        WarehouseStatus(time=now, warehouse=w.id, free_tonnes=0) for w in railway.warehouses[:3]
    ]
    async with Publisher(kafka, "test") as publisher:
        await publisher.publish(*events)


async def test_each_service_starts_and_prometheus_finds_every_metric_that_is_queried(
    bare_kafka, tmp_path
):
    require_tool("prometheus")
    railway = demo_railway()
    save_railway(railway, folder := tmp_path / "railway")
    prometheus_port, *ports = free_ports(1 + len(OUR_SERVICES))
    with ExitStack() as stack:
        running, web = [], stack.enter_context(web_server())
        feed = {"TURNOUT_BRIDGE_URL": web.url(), "TURNOUT_BRIDGE_MAPPING": "digitraffic"}
        for service, port in zip(OUR_SERVICES.values(), ports, strict=True):
            arguments = [folder if word == "/railway" else word for word in service["command"]]
            environment = environment_of(service, bare_kafka, port, feed, tmp_path)
            command = [sys.executable, "-m", "turnout_cli", *arguments]
            running.append((service, environment, start(stack, command, env=environment)))
        prometheus = start_prometheus(stack, tmp_path, ports, prometheus_port)
        for service, environment, process in running:
            while not is_healthy(service, environment):
                assert process.poll() is None, service["command"]
                await asyncio.sleep(1)
        await make_trouble(bare_kafka, railway)

        queried = {name for query in QUERIES for name in re.findall(r"turnout_\w+", query)}
        async with asyncio.timeout(120):
            while queried - set(prometheus.get("/api/v1/label/__name__/values").json()["data"]):  # noqa: ASYNC110
                await asyncio.sleep(0.5)
        for query in QUERIES:
            assert prometheus.get("/api/v1/query", params={"query": query}).is_success, query

        for _, _, process in running:
            process.terminate()
        await until(lambda: all(process.poll() is not None for _, _, process in running))
        assert [process.returncode for _, _, process in running] == [0] * len(running)
