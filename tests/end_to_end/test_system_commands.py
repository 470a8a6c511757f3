"""`replay`, `demo` and `up` as a user runs them."""

import asyncio
import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest

from tests.integration.detector.corridors import corridors, reports
from tests.integration.detector.rig import PATIENCE_S, until
from tests.integration.streaming.processes import survivors
from tests.tools import require_tool
from tests.unit.streaming.samples import redirection_problem
from turnout.cache import cache_folder
from turnout.contracts.base import KINDS
from turnout.contracts.feeds import SectionStatus
from turnout.errors import InputError
from turnout.processes import Child
from turnout.railway import save_railway, write_events
from turnout_cli.problem_files import read_plan, read_problem
from turnout_cli.running import find_broker

TURNOUT = [sys.executable, "-m", "turnout_cli"]


@pytest.fixture
def folder(tmp_path):
    """Two areas, with events on two topics, one that fits nothing and one that cannot be read."""
    railway = corridors(areas=2, hours=1, time_limit_s=0.1)
    events = reports(railway, late_share=0.2)
    blocked = SectionStatus(time=events[60].time, section="A1S3-A1S4", status="blocked")
    events[60:60] = [blocked, events[60].replace(place="nowhere")]
    events[90:90] = [blocked.replace(time=events[90].time, status="open")]
    save_railway(railway, tmp_path / "railway")
    write_events(events, tmp_path / "railway" / "events.jsonl")
    with (tmp_path / "railway" / "events.jsonl").open("a") as file:
        file.write("the night shift was here\n")
    return tmp_path / "railway"


def turnout(*arguments, **options):
    command = [*TURNOUT, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=500, **options)
    assert (done.returncode, done.stderr.count("Traceback")) == (0, 0), done.stdout + done.stderr
    return done.stdout


@contextmanager
def started(log, *arguments):
    with log.open("wb") as output:
        child = Child([*TURNOUT, *map(str, arguments)], output=output)
    try:
        yield child
    finally:
        child.kill()


async def printed(child, log, pattern):
    def found():
        assert child.running, log.read_text()
        return re.search(pattern, log.read_text())

    return await until(found, pattern, 3 * PATIENCE_S)


async def interrupt(child):
    """Ctrl-C. Returns the exit code, once nothing that the command started is left."""
    family = psutil.Process(child.process.pid).children(recursive=True)
    child.process.send_signal(signal.SIGINT)
    await until(lambda: not child.running, "the command to end")
    assert not survivors(family, patience_s=5)
    return child.process.returncode


def checked_kinds(record):
    """The kinds of which `--record` left a plan. Every plan must pass its checker."""
    kinds = set()
    for path in record.glob("*.problem.json"):
        solver, problem = read_problem(path)
        plan = read_plan(path.with_name(path.name.replace(".problem.", ".plan.")), solver)
        assert solver.check(problem, plan) == []
        kinds |= {problem.kind} if plan.found else set()
    return kinds


def test_a_replay_finds_the_same_on_a_cluster_as_without_java(folder, kafka, tmp_path, monkeypatch):
    alone = turnout("replay", folder, env={"PATH": str(tmp_path), **cache_variables()})
    assert "Java was not found" in alone
    assert "Carrying on without Kafka" in alone

    # Someone's live feed is on the cluster's topics, and the replay must keep away from it.
    produce(kafka.broker, f"{kafka.topic_prefix}rail.train-positions", "live")
    monkeypatch.setenv("TURNOUT_TOPIC_PREFIX", kafka.topic_prefix)
    on_kafka = turnout(
        "replay", folder, "--broker", kafka.broker, "--record", tmp_path / "out", "--audit"
    )
    assert "topics are in use" in on_kafka
    assert "Starting the services: detector, timetable\n" in on_kafka

    def findings(output):
        summary = output[output.index("\nEvents:") : output.index("\nRequests:")]
        return sorted(re.findall(r".* disruption .*", output)), sorted(summary.splitlines())

    assert findings(on_kafka) == findings(alone)
    assert "196 sent, 195 handled (1 of them unmatched), 1 dead-lettered" in on_kafka
    assert "1 section blocked" in on_kafka
    assert re.search(r"Requests: (\d+) made, \1 answered", on_kafka)
    assert checked_kinds(tmp_path / "out") == {"timetable"}
    assert re.search(r"Audit: \d+ timetable plans? held against the feeds, no findings", on_kafka)


def test_a_replay_in_which_no_event_can_be_used_fails(folder):
    stranger = {"type": "section_status", "section": "nowhere", "status": "blocked"}
    (folder / "events.jsonl").write_text(json.dumps({**stranger, "time": "2026-03-02T08:00:00Z"}))
    done = subprocess.run(
        [*TURNOUT, "replay", folder, "--no-broker"], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "1 sent, 1 handled (1 of them unmatched)" in done.stdout
    assert "Traceback" not in done.stderr


def cache_variables():
    return {"TURNOUT_CACHE_DIR": str(cache_folder())}


async def test_an_interrupted_replay_sums_up_and_says_that_it_is_not_done(folder, tmp_path):
    log = tmp_path / "log"
    with started(log, "replay", folder, "--no-broker", "--speed", "300") as replay:
        await printed(replay, log, "disruption")
        assert await interrupt(replay) == 130
    assert "Events:" in log.read_text()
    assert "Traceback" not in log.read_text()


@pytest.mark.kafka
def test_the_demo_leaves_checked_plans_of_all_four_kinds(tmp_path):
    output = turnout("demo", "--exit", "--record", tmp_path)
    assert "Starting Apache Kafka" in output
    assert "following from another plan" in output
    assert re.search(r"Events: (\d+) sent, \1 handled \(0 of them unmatched\), 0 dead", output)
    assert checked_kinds(tmp_path) == set(KINDS)


def produce(broker, topic, value):
    command = [require_tool("kcat"), "-P", "-b", broker, "-t", topic]
    subprocess.run(command, input=value, text=True, check=True, timeout=PATIENCE_S)


async def consume(broker, topic, count):
    command = [require_tool("kcat"), "-C", "-b", broker, "-t", topic, "-c", str(count)]
    output = await asyncio.to_thread(subprocess.check_output, command, timeout=3 * PATIENCE_S)
    return [json.loads(line) for line in output.splitlines()]


@pytest.mark.kafka
async def test_up_answers_kcat_revives_a_service_and_keeps_its_data(folder, tmp_path):
    log, arguments = tmp_path / "log", ["up", folder, "--data", tmp_path / "dätä", "--port", "0"]
    late = {"train": "A0S0T0", "event": "departed", "place": "A0S0", "time": "2026-03-02T06:09:00Z"}

    with started(log, *arguments) as up:
        broker = (await printed(up, log, r"Kafka: (\S+)\n"))[1]
        produce(broker, "rail.train-positions", json.dumps(late))
        (answer,) = await consume(broker, "rail.plans.timetable", 1)
        assert answer["plan"]["status"] in ("optimal", "feasible")
        assert "A0S0T0" in [train["id"] for train in answer["plan"]["trains"]]
        assert broker in addresses_of_running_systems()

        children = psutil.Process(up.process.pid).children()
        (solver,) = (child for child in children if "redirection" in child.cmdline())
        solver.kill()
        produce(broker, "rail.solve-requests.redirection", json.dumps(redirection_problem()))
        (answer,) = await consume(broker, "rail.plans.redirection", 1)
        assert answer["plan"]["lots"][0]["destination"] == "south"
        assert "redirection service ended with code -9; starting it again" in log.read_text()
        assert await interrupt(up) == 0
    assert broker not in addresses_of_running_systems()

    with started(log, *arguments) as up:
        await printed(up, log, f"Kafka: {broker}\n")
        later = late | {"event": "passed", "place": "A0S1", "time": "2026-03-02T06:40:00Z"}
        produce(broker, "rail.train-positions", json.dumps(later))
        await printed(up, log, r'"updated: Train A0S0T0')
        (first,) = await consume(broker, "rail.disruptions", 1)
        assert (first["train"], first["state"]) == ("A0S0T0", "opened")
        assert '"opened: Train A0S0T0' not in log.read_text()
        assert await interrupt(up) == 0


def addresses_of_running_systems():
    """The developer may have others running, and the refusal then lists them all."""
    try:
        return find_broker().broker
    except InputError as refusal:
        return str(refusal)
