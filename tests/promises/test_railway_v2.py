"""A folder with blocks and calendars, and its changes as events, on Kafka and in a checkpoint."""

import json
from pathlib import Path

import pytest

from turnout.contracts.topics import CHANGES, SCHEDULES
from turnout.railway import Catalogue, load_railway, read_events
from turnout.streaming.codec import decode
from turnout.streaming.editions import EDITIONS

SAMPLES = Path(__file__).parent / "v2" / "railway"
FOURTH_OF_MARCH = 1_772_578_800, 1_772_665_200


@pytest.fixture
def catalogue():
    return Catalogue(load_railway(SAMPLES / "folder"))


def messages(topic, name):
    return [decode(topic, line) for line in (SAMPLES / name).read_bytes().splitlines()]


def departures(catalogue):
    runs = catalogue.runs_starting(*FOURTH_OF_MARCH)
    return {run.train.id: f"{run.calls[0].departure:%H:%M}" for run in runs}


def test_a_folder_and_its_copy_on_kafka(catalogue):
    usual = {"out@2026-03-04": "06:00", "once": "12:00", "night@2026-03-04": "23:40"}
    assert departures(catalogue) == usual
    assert catalogue.layout.blocks("Åby-Berg") == 3
    assert catalogue.layout.line_tracks("Åby-Berg", "Åby").allowed == ("1",)
    assert catalogue.locomotive("Rc1", *FOURTH_OF_MARCH).handover_place == "Dala"
    assert len(catalogue.connections_to("out@2026-03-04")) == 1
    (edition,) = messages(EDITIONS, "edition.json")
    assert (edition.railway(), edition.railway().edition) == (catalogue.railway, 1_772_596_800)


def test_changes_in_each_of_their_forms(catalogue):
    *changes, request = events = messages(SCHEDULES, "events.jsonl")
    assert list(read_events(SAMPLES / "events.jsonl", catalogue.railway)) == events
    assert [accepted.change for accepted in messages(CHANGES, "accepted.jsonl")] == changes
    assert (request.from_place, request.via, request.to_place) == ("Åby", ["Berg"], "Dala")
    dumped = catalogue.fork(json.loads((SAMPLES / "dump.json").read_text("utf-8")))
    assert catalogue.restore(changes) == []
    for changed in (catalogue, dumped):
        assert list(departures(changed).values()) == ["06:00", "08:00", "23:40", "23:50"]
        assert (changed.run("9901").train.length_m, changed.lots("9901")[0].wagons) == (600, 7)
