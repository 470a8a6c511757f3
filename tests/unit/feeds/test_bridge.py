import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from click.testing import CliRunner

from tests.unit.feeds import gtfs_sample as sample
from tests.unit.feeds.gtfs_sample import at, snapshot
from turnout_cli.main import main
from turnout_feeds.gtfs.reader import read_feed
from turnout_feeds.gtfs.realtime import Bridge


def stop(sequence, arrival=None, departure=None, **more):
    times = {"arrival": arrival, "departure": departure}
    return {
        "stop_sequence": sequence,
        **{k: {"time": at(t)} for k, t in times.items() if t},
        **more,
    }


LEFT_A = snapshot(at("08:06"), stop(1, departure="08:05"), stop(2, "08:15", "08:16"))


@pytest.fixture
def bridge(tmp_path):
    return Bridge(read_feed(sample.write(tmp_path)))


def told(bridge, message):
    facts = (position for position in bridge.events(message) if position.event != "forecast")
    return [f"{p.event} {p.place} {p.time:%H:%M}" for p in facts]


def test_a_prediction_is_not_a_fact(bridge):
    assert told(bridge, LEFT_A) == ["departed A 08:05"]


def test_a_prediction_does_not_become_a_fact_by_growing_old(bridge):
    stale = snapshot(at("08:30"), stop(2, "08:15"))
    stale.entity[0].trip_update.timestamp = at("08:06")
    unsure = {"stop_sequence": 2, "arrival": {"time": at("08:15"), "uncertainty": 120}}
    assert told(bridge, stale) == told(bridge, snapshot(at("08:31"), unsure)) == []


def test_a_fact_is_told_once_and_again_only_when_corrected(bridge):
    bridge.events(LEFT_A)
    assert told(bridge, snapshot(at("08:07"), stop(1, departure="08:05"))) == []
    assert told(bridge, snapshot(at("08:08"), stop(1, departure="08:04"))) == ["departed A 08:04"]
    assert told(bridge, LEFT_A) == []


def test_a_stop_that_the_feed_drops_has_been_left(bridge):
    bridge.events(snapshot(at("08:13"), stop(2, departure="08:16"), stop(5, "08:45")))
    assert told(bridge, snapshot(at("08:14"), stop(5, "08:44"))) == ["departed B 08:14"]


def test_a_stop_dropped_during_an_outage_gets_no_invented_time(bridge):
    bridge.events(LEFT_A)
    assert told(bridge, snapshot(at("08:35"), stop(5, "08:50"))) == []


def test_a_train_after_midnight_belongs_to_the_day_before(bridge):
    late = {"stop_id": "a1", "arrival": {"delay": 600}}
    [position] = bridge.events(snapshot(at("00:31", day=15), late, trip="night"))
    assert position.train == "night@2026-03-14"
    assert position.time.isoformat() == "2026-03-15T00:30:00-07:00"


def test_cancellations_whole_and_in_part(bridge):
    skipped = {"schedule_relationship": "SKIPPED"}
    assert told(bridge, snapshot(at("07:00"), stop(2, **skipped))) == []
    assert told(bridge, snapshot(at("07:01"), stop(5, **skipped))) == ["cancelled B 07:01"]
    for clock, expected in (("07:02", ["cancelled A 07:02"]), ("07:03", [])):
        assert told(bridge, snapshot(at(clock), schedule_relationship="CANCELED")) == expected


def test_unknown_trips_and_stops_are_counted(bridge):
    bridge.events(snapshot(at("08:00"), trip="ghost"))
    bridge.events(snapshot(at("08:00"), stop(9, "07:59")))
    assert "1 updates of trips not in the timetable, 1 updates of stops" in bridge.summary()


@pytest.fixture
def server(monkeypatch):
    """A feed on loopback that gives its `answers` in turn."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            feed.keys.append(self.headers["X-Key"])
            status, body = feed.answers.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as feed:
        feed.url, feed.keys = f"http://127.0.0.1:{feed.server_port}/updates?key=secret", []
        threading.Thread(target=feed.serve_forever, args=(0.01,)).start()
        yield feed
        feed.shutdown()


def test_the_command_prints_json_lines_and_refuses_a_first_failure(server, tmp_path):
    server.answers = [(200, LEFT_A.SerializeToString()), (401, b"")]
    arguments = ["bridge", server.url, "--gtfs", str(sample.write(tmp_path)), "--once"]
    runner = CliRunner(env={"TURNOUT_BRIDGE_HEADER": "X-Key: k", "TURNOUT_BROKER": None})
    lines = runner.invoke(main, arguments).stdout.splitlines()
    assert [json.loads(line)["event"] for line in lines] == ["departed", "forecast"]
    refused = runner.invoke(main, arguments)
    assert (refused.exit_code, server.keys) == (2, ["k", "k"])
    assert "HTTP 401" in refused.stderr


def test_a_feed_of_vehicle_positions_says_why_it_gives_nothing(bridge):
    vehicles = snapshot(at("08:06"))
    vehicles.entity[0].ClearField("trip_update")
    vehicles.entity[0].vehicle.stop_id = "A"
    assert bridge.events(vehicles) == []
    assert "1 vehicle positions or alerts not read" in bridge.summary()
