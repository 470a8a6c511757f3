"""Snapshots of whole trains, as Digitraffic gives them, and other live messages."""

import json
import sqlite3

import pytest
from click.testing import CliRunner

from tests.unit.feeds.messages import feed, finnish_train, told
from turnout.errors import InputError
from turnout_cli.main import main
from turnout_feeds import memory
from turnout_feeds.importing import write_folder
from turnout_feeds.memory import Memory
from turnout_feeds.movements import import_movements, load_mapping

LEFT = {0: "06:05"}


def imported(tmp_path, content):
    (tmp_path / "trains.json").write_text(json.dumps(content))
    return import_movements(tmp_path / "trains.json", load_mapping("digitraffic"))


def test_digitraffics_rest_and_graphql_shapes_import_alike(tmp_path):
    state = {"actual": LEFT, "estimates": {2: "06:20"}, "cancelled": (4, 5)}
    rest = imported(tmp_path, [finnish_train(**state)])
    trains = {"data": {"trainsByDepartureDate": [finnish_train(**state, graphql=True)]}}
    assert imported(tmp_path, trains).events == rest.events
    assert told(rest.events) == [
        "cancelled CCC 06:05",
        "departed AAA 06:05",
        "forecast BBB 06:05 until 06:20",
    ]
    assert rest.railway.trains[0].category == "freight"


def test_each_fact_is_told_once_and_again_if_it_is_corrected():
    read = feed("digitraffic")
    [left] = read([finnish_train(actual=LEFT)])
    assert (left.train, str(left.service_date), left.track) == ("27", "2026-07-01", "2")
    assert told(read(finnish_train(actual=LEFT | {1: "06:15"}))) == ["arrived BBB 06:15"]
    [corrected] = read(finnish_train(actual={0: "06:04", 1: "06:15"}))
    assert f"{corrected.time:%H:%M} {corrected.reported_at:%H:%M}" == "06:04 06:15"
    assert read({"data": {"currentlyRunningTrains": []}}) == []


def test_a_forecast_is_kept_up_to_date_until_the_delay_is_gone():
    read = feed("digitraffic")
    read(finnish_train(actual=LEFT, estimates={2: "06:10"}))
    said = [
        told(read(finnish_train(actual=LEFT, estimates={2: expected})))
        for expected in ("06:30", "06:30", "06:10")
    ]
    assert said == [["forecast BBB 06:05 until 06:30"], [], ["forecast BBB 06:05 until 06:10"]]


def test_rows_that_are_no_longer_cancelled_are_reinstated():
    read = feed("digitraffic")
    read(finnish_train(number=1, start=5, actual={0: "05:00"}))
    said = [told(read(finnish_train(cancelled=rows))) for rows in ((2, 3), (2, 3), range(2, 6), ())]
    assert said == [
        ["cancelled BBB-CCC 05:00"],
        [],
        ["reinstated BBB 05:00", "cancelled BBB 05:00"],
        ["reinstated BBB 05:00"],
    ]


def test_with_a_railway_events_name_its_runs_and_only_its_tracks(tmp_path):
    train = finnish_train()
    train["timeTableRows"] = train["timeTableRows"][:4]
    read = feed("digitraffic", imported(tmp_path, train).railway)
    train = finnish_train(actual={0: "06:05", 5: "06:35"})
    train["timeTableRows"][0]["commercialTrack"] = "99"
    [event] = read(train)
    assert (event.train, event.service_date, event.track) == ("27", None, None)


def test_the_command_passes_on_new_runs_and_lists_the_rows_that_it_cannot_read(tmp_path):
    write_folder(imported(tmp_path, finnish_train()), tmp_path / "r")
    faulty = finnish_train(29, actual={0: "25:99"})
    faulty["timeTableRows"] = faulty["timeTableRows"][:1]
    (tmp_path / "live.json").write_text(json.dumps([finnish_train(), finnish_train(28), faulty]))
    arguments = f"{tmp_path}/live.json --mapping digitraffic --railway {tmp_path}/r --schedules"
    done = CliRunner().invoke(main, ["bridge", *arguments.split()])
    [event] = map(json.loads, done.stdout.splitlines())
    assert (event["type"], event["train"], len(event["calls"])) == ("schedule", "28@2026-07-01", 4)
    assert (done.exit_code, "record 3, column actualTime" in done.stderr) == (1, True)


def test_a_lone_time_of_day_after_midnight_is_on_the_next_day(tmp_path):
    columns = "".join(
        f'{name} = "{name}"\n' for name in ("run", "date", "place", "event", "actual")
    )
    (tmp_path / "m.toml").write_text(f'time_zone = "UTC"\n[columns]\n{columns}')
    read, run = feed(tmp_path / "m.toml"), {"run": 7, "date": "2026-03-04", "event": "pass"}
    read(run | {"place": "A", "actual": "23:50"})
    assert str(read(run | {"place": "B", "actual": "00:10"})[0].time) == "2026-03-05 00:10:00+00:00"


def test_memory_keeps_what_was_committed_for_some_days(tmp_path, monkeypatch):
    with Memory(tmp_path / "state") as first:
        first.put("published", [1])
        first.commit()
        first.put("unconfirmed", [2])
        with pytest.raises(InputError, match="locked"):
            Memory(tmp_path / "state")
    with Memory(tmp_path / "state") as second:
        assert (second.get("published"), second.get("unconfirmed")) == ([1], None)
        monkeypatch.setattr(memory, "KEPT_S", -1)
        second.commit()
        assert second.get("published") is None


def test_a_file_that_is_not_a_bridges_state_is_left_alone(tmp_path):
    sqlite3.connect(tmp_path / "other").execute("CREATE TABLE wagons (id)")
    (tmp_path / "text").write_text("notes " * 100)
    for name in "other", "text":
        with pytest.raises(InputError, match="bridge's state"):
            Memory(tmp_path / name)
