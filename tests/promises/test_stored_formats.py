"""What users stored with a release opens, whole, in every later one.

The files under v1 are synthetic samples of version 1 of each format. They are never edited: a new
version gets a folder beside them.
"""

import json
import zlib
from datetime import timedelta
from pathlib import Path

import jsonschema
import pytest

from turnout import Disruption, SectionStatus, TrainPosition
from turnout.contracts.base import KINDS
from turnout.contracts.feeds import ClockTick
from turnout.contracts.topics import TOPICS
from turnout.railway import load_railway, read_events
from turnout.streaming.codec import decode
from turnout_cli.problem_files import read_plan, read_problem
from turnout_detector.core import Detector
from turnout_detector.shell.checkpoint import Checkpoint
from turnout_detector.shell.entries import unpack
from turnout_feeds.movements.mapping import load_mapping

V1 = Path(__file__).parent / "v1"


def assert_whole(stored, loaded, where=""):
    """Everything that was stored is still there. A later release may have added more."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_whole(value, loaded[key], f"{where}.{key}")
    elif isinstance(stored, list):
        for at, pair in enumerate(zip(stored, loaded, strict=True)):
            assert_whole(*pair, f"{where}[{at}]")
    else:
        assert loaded == stored, where


def as_json(model):
    return model.model_dump(mode="json")


def test_a_railway_folder():
    railway = load_railway(V1 / "railway")
    for table, stored in json.loads((V1 / "railway-as-read.json").read_text()).items():
        rows = getattr(railway, table)
        assert_whole(stored, as_json(rows) if table == "config" else [as_json(r) for r in rows])


def test_an_event_log():
    path = V1 / "railway/events.jsonl"
    events = read_events(path, load_railway(V1 / "railway"))
    stored = [json.loads(line) for line in path.read_text().splitlines()]
    assert_whole(stored, [as_json(event) for event in events])


def test_a_mapping():
    assert load_mapping(str(V1 / "mapping.toml")).format_version == 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_problem_and_its_plan(kind):
    problem_file, plan_file = V1 / f"{kind}.problem.json", V1 / f"{kind}.plan.json"
    solver, problem = read_problem(problem_file)
    plan = read_plan(plan_file, solver)
    assert_whole(json.loads(problem_file.read_text()), as_json(problem))
    assert_whole(json.loads(plan_file.read_text()), as_json(plan))
    assert plan.found
    assert solver.check(problem, plan) == []


@pytest.mark.parametrize(
    "sample", sorted(V1.parent.glob("v*/events/*.json")), ids=lambda p: f"{p.parts[-3]}/{p.stem}"
)
def test_an_event(sample):
    topic, stored = next(t for t in TOPICS if t.name == sample.stem), sample.read_bytes()
    assert_whole(json.loads(stored), as_json(decode(topic, stored)))
    jsonschema.validate(json.loads(stored), topic.model.model_json_schema())


def test_a_record_of_the_detectors_log():
    [entry] = unpack((V1 / "area-log.bin").read_bytes())
    assert (entry.topic.name, entry.partition, entry.offset) == ("rail.train-positions", 2, 7)
    assert isinstance(decode(entry.topic, entry.value), TrainPosition)


def test_the_detector_carries_on_from_a_checkpoint():
    checkpoint = Checkpoint.from_bytes((V1 / "checkpoint.bin").read_bytes())
    saved = checkpoint.areas["west"]
    assert (checkpoint.offset, saved.taken) == (9, {(0, 2): (7, 1773466200000)})
    old = json.loads(zlib.decompress(saved.state.partition(b"\n")[2]))
    detector = Detector(load_railway(V1 / "railway"))
    state = detector.load(detector.dump(detector.load(saved.state)))

    told = [case["disruption"] for case in old["cases"].values()]
    assert_whole(told, [as_json(d) for d in detector.open_disruptions(state)])
    progress = state.facts.runs["a"]
    assert (progress.times, progress.load.ids, progress.haulage.ids) == (
        {1: 1773466200},
        ("s",),
        ("Rc1",),
    )
    assert [(o.kind, o.until) for o in state.outages.of("Åby")] == [("slowed", 1773475200)]
    assert state.facts.warehouses["W1"].free_tonnes == 0
    for kind, desk in old["desks"].items():
        planning = state.planning[kind]
        assert (planning.serial, planning.unanswered) == (desk["serial"], desk["unanswered"])
        for name in ("proposed", "in_force"):
            kept = getattr(planning, name)
            assert (kept and kept.id) == (desk[name] and desk[name]["id"])

    [blocked] = [d for d in detector.open_disruptions(state) if d.type == "section_blocked"]
    now = detector.now(state) + timedelta(minutes=5)
    reopened = SectionStatus(time=now, section=blocked.place, status="open")
    outputs = detector.step(state, reopened)
    outputs += detector.step(state, ClockTick(time=now + timedelta(minutes=5)))
    assert (blocked.id, "cleared") in [
        (d.id, d.state) for d in outputs if isinstance(d, Disruption)
    ]


def test_the_detector_carries_on_from_a_state_of_version_2():
    sample = (V1.parent / "v2" / "area-state.bin").read_bytes()
    detector = Detector(load_railway(V1 / "railway"))
    state = detector.load(sample)

    def content(data):
        return json.loads(zlib.decompress(data.partition(b"\n")[2]))

    assert_whole(content(sample), content(detector.dump(state)))
    assert state.planning["timetable"].in_force and state.planning["redirection"].proposed
    [blocked] = [d for d in detector.open_disruptions(state) if d.type == "section_blocked"]
    now = detector.now(state) + timedelta(minutes=5)
    outputs = detector.step(state, SectionStatus(time=now, section=blocked.place, status="open"))
    outputs += detector.step(state, ClockTick(time=now + timedelta(minutes=5)))
    assert (blocked.id, "cleared") in [
        (d.id, d.state) for d in outputs if isinstance(d, Disruption)
    ]
