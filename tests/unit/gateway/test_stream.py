import json
from contextlib import contextmanager
from itertools import takewhile

import httpx

from tests.unit.gateway.running import eventually, running_gateway, show
from tests.unit.gateway.scenes import disruption, ruling, story


@contextmanager
def stream(http, bookmark=None):
    """Events as dictionaries of their fields, without the clock's."""

    def events(lines):
        while fields := dict(line.split(": ", 1) for line in takewhile(bool, lines)):
            if fields.get("event") not in (None, "pulse"):
                yield fields

    headers = {"Last-Event-ID": bookmark} if bookmark else {}
    with http.stream("GET", "/api/stream", headers=headers) as response:
        yield events(response.iter_lines())


def catch_up(http, bookmark=None):
    with stream(http, bookmark) as events:
        return list(takewhile(lambda event: event["event"] != "synced", events))


def test_a_stream_starts_with_all_that_is_known_and_then_follows(gateway, http):
    events = story()
    show(gateway, disruption(), *events)
    with stream(http) as live:
        names = [next(live)["event"] for _ in range(4)]
        gateway.show(ruling(events[0], "in_force"))
        assert json.loads(next(live)["data"])["state"] == "in_force"
    assert names == ["reset", "disruption", "plan", "synced"]


def test_a_dropped_stream_resumes_with_only_what_changed(gateway, http):
    show(gateway, disruption("a"), disruption("b"))
    bookmark = catch_up(http)[-1]["id"]
    show(gateway, disruption("b"), disruption("a", revision=2), disruption("a", revision=3))
    [missed] = catch_up(http, bookmark)
    assert json.loads(missed["data"])["revision"] == 3


def test_a_bookmark_from_before_a_restart_starts_afresh(gateway, http):
    with running_gateway(disruption("a")) as earlier, httpx.Client(base_url=earlier.url) as before:
        bookmark = catch_up(before)[-1]["id"]
    show(gateway, disruption("a"), disruption("b"))
    for stale in (bookmark, "nonsense"):
        names = [event["event"] for event in catch_up(http, stale)]
        assert names == ["reset", "disruption", "disruption"]


def test_a_reader_that_goes_away_frees_its_place(gateway, http):
    catch_up(http)
    eventually(lambda: gateway.board.journal.readers == 0)


def test_streams_are_limited_and_end_when_the_gateway_stops():
    with httpx.Client() as http:
        with running_gateway(max_streams=1) as gateway:
            first = http.send(http.build_request("GET", f"{gateway.url}/api/stream"), stream=True)
            lines = first.iter_lines()
            next(lines)
            assert http.get(f"{gateway.url}/api/stream").status_code == 503
        assert "event: synced" in list(lines)
