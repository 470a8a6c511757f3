import httpx
import pytest

from tests.unit.gateway.running import running_gateway, show
from tests.unit.gateway.scenes import at, disruption, locomotive, ruling, story, timetable
from turnout.client import Client, GatewayError
from turnout.contracts.api import Extend
from turnout.contracts.events import Decision
from turnout.contracts.feeds import TrainPosition
from turnout.contracts.pins import TrackPin


@pytest.fixture
def client(gateway):
    with Client(gateway.url) as connected:
        yield connected


def test_it_publishes_more_events_than_one_batch_holds(gateway, client):
    events = [TrainPosition(time=at(n), train="1", event="passed", place="A") for n in range(1001)]
    client.publish(*events)
    assert gateway.bus.published == events


def test_it_lists_across_pages(gateway, client):
    show(gateway, *(disruption(f"d{n}") for n in range(205)), *story("a", state="in_force"))
    show(gateway, *story("b", locomotive()))
    assert len({one.id for one in client.disruptions()}) == 205
    assert [plan.id for plan in client.plans()] == ["plan-b", "plan-a"]
    assert [plan.id for plan in client.plans("in_force")] == ["plan-a"]
    assert [plan.id for plan in client.plans(kind="locomotive")] == ["plan-b"]


def test_it_decides_and_asks_what_if(gateway, client):
    show(gateway, *story())
    pin = TrackPin(train="4512", section="B", track="2")
    client.decide("plan-r1", "pin", [pin])
    asked = client.what_if("plan-r1", Extend(place="Y", by_s=-600))
    assert gateway.bus.published[0].replace(time=None) == Decision(
        plan="plan-r1", action="pin", pins=[pin]
    )
    assert client.plan(asked.id).name == "Y reopens 10 min sooner"
    assert client.what_if(locomotive()[0]).kind == "locomotive"


def test_it_follows_plans_across_a_restart_without_repeats():
    name = "line\u2028break"
    first, second = story("a", timetable(name), state="in_force"), story("b")
    with running_gateway(*first, *second) as gateway:
        client = Client(gateway.url)
        plans = client.follow_plans("in_force")
        assert next(plans).plan == timetable(name)[1]
    port = httpx.URL(gateway.url).port
    with running_gateway(*first, *second, ruling(second[0], "in_force"), port=port), client:
        assert next(plans).id == "plan-b"
        plans.close()


def test_a_refusal_is_raised_and_not_waited_out():
    with running_gateway(read_token="read-0123456789abcdef") as gateway:
        with Client(gateway.url) as client, pytest.raises(GatewayError, match="valid token"):
            next(client.follow_plans())
        with Client(gateway.url, "read-0123456789abcdef") as client:
            assert client.plans() == []
            with pytest.raises(GatewayError) as refusal:
                client.decide("plan-r1", "accept")
    assert refusal.value.status == 403


@pytest.mark.parametrize(
    ("states", "kind", "hint"), [(["inforce"], None, "in_force"), ([], "re-routing", "rerouting")]
)
def test_a_misspelt_filter_is_refused_and_not_followed_for_ever(client, states, kind, hint):
    with pytest.raises(ValueError, match=hint):
        next(client.follow_plans(*states, kind=kind))


def test_a_token_may_end_in_a_line_break_and_a_broken_one_is_not_echoed():
    token = "read-0123456789abcdef"
    with running_gateway(read_token=token) as gateway, Client(gateway.url, f"{token}\n") as client:
        assert client.plans() == []
    with pytest.raises(ValueError, match="one line") as refused:
        Client(token=f"{token}\n{token}")
    assert token not in str(refused.value)


def test_it_says_once_that_it_waits_for_the_gateway(caplog, monkeypatch):
    with running_gateway() as gone:
        pass

    def three_tries():
        yield from (0, 0)
        raise TimeoutError

    monkeypatch.setattr("turnout.client._pauses", three_tries)
    with Client(gone.url) as client, pytest.raises(TimeoutError):
        next(client.follow_plans())
    [warning] = [r.getMessage() for r in caplog.records if r.name == "turnout.client"]
    assert f"waiting for the gateway at {gone.url.removeprefix('http://')}" in warning
