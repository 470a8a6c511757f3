import csv
import io
import json
from pathlib import Path

import pytest

from tests.unit.gateway.running import show
from tests.unit.gateway.scenes import (
    HOSTILE,
    at,
    disruption,
    locomotive,
    ruling,
    story,
    timetable,
)
from tests.unit.gateway.test_board import letter
from turnout.contracts.events import Decision
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout_gateway.api.document import openapi_json

POSITION = {
    "type": "train_position",
    "time": "2026-03-02T08:00:00+01:00",
    "train": "4512",
    "event": "passed",
    "place": "B",
}


def ids(response):
    return [item["id"] for item in response.json()["items"]]


def test_the_committed_openapi_document_is_current():
    committed = Path(__file__).parents[3] / "docs/reference/openapi.json"
    assert json.loads(committed.read_text(encoding="utf-8")) == json.loads(openapi_json()), (
        "run: python -m turnout_gateway.api.document > docs/reference/openapi.json"
    )


def test_events_are_published_singly_and_in_batches(gateway, http):
    room = {
        "type": "warehouse_status",
        "time": POSITION["time"],
        "warehouse": "W",
        "free_tonnes": 0,
    }
    assert http.post("/api/events", json=POSITION).json() == {"published": 1}
    assert http.post("/api/events", json=[POSITION, room]).status_code == 202
    assert [event.type for event in gateway.bus.published] == [
        "train_position",
        "train_position",
        "warehouse_status",
    ]


def test_one_bad_event_stops_the_batch_and_is_named(gateway, http):
    response = http.post("/api/events", json=[POSITION, POSITION | {"time": "08:00"}])
    assert response.status_code == 422
    assert response.json()["detail"].startswith("body[1].train_position.time: ")
    assert gateway.bus.published == []


def test_a_feed_cannot_move_the_clock(http):
    tick = {"type": "clock", "time": POSITION["time"]}
    assert http.post("/api/events", json=tick).status_code == 422


def test_nothing_is_acknowledged_while_the_broker_is_down(gateway, http):
    gateway.bus.down = True
    response = http.post("/api/events", json=POSITION)
    assert (response.status_code, response.headers["retry-after"]) == (503, "5")


def test_disruptions_are_filtered(gateway, http):
    show(
        gateway,
        disruption("a", severity="critical"),
        disruption("b", train="77", type="train_late", area="north", started=at(1)),
        disruption("c", state="cleared"),
    )
    assert ids(http.get("/api/disruptions")) == ["b", "a"]
    for query, expected in {
        "state=cleared": ["c"],
        "state=all": ["b", "c", "a"],
        "severity=critical": ["a"],
        "type=train_late": ["b"],
        "area=north": ["b"],
        "train=77": ["b"],
    }.items():
        assert ids(http.get(f"/api/disruptions?{query}")) == expected


def test_plans_are_filtered(gateway, http):
    show(gateway, *story("a", state="in_force"), *story("b", locomotive(), disruption="d2"))
    show(gateway, *story("c", what_if=True, area="north")[:3])
    for query, expected in {
        "state=in_force&state=proposed": ["plan-b", "plan-a"],
        "kind=locomotive": ["plan-b"],
        "disruption=d1": ["plan-c", "plan-a"],
        "what_if=true": ["plan-c"],
        "area=north": ["plan-c"],
    }.items():
        assert ids(http.get(f"/api/plans?{query}")) == expected


def test_a_new_item_does_not_shift_later_pages(gateway, http):
    show(gateway, *(disruption(f"d{n}", started=at(n)) for n in range(5)))
    first = http.get("/api/disruptions", params={"limit": 3})
    gateway.show(disruption("new", started=at(9)))
    second = http.get("/api/disruptions", params={"limit": 3, "after": first.json()["next"]})
    assert ids(first) + ids(second) == ["d4", "d3", "d2", "d1", "d0"]
    assert (second.json()["total"], second.json()["next"]) == (6, None)


def test_a_plan_and_its_problem_come_back_whole(gateway, http):
    show(gateway, *story())
    problem = TimetableProblem.model_validate(http.get("/api/plans/plan-r1/problem").json())
    plan = TimetablePlan.model_validate(http.get("/api/plans/plan-r1").json()["plan"])
    assert (problem, plan) == timetable()
    assert http.get("/api/plans/plan-r2").status_code == 404


def test_actions_are_csv_in_the_railways_zone_and_never_formulas(gateway, http):
    show(gateway, *story(scene=timetable(HOSTILE)))
    content = http.get("/api/plans/plan-r1/actions.csv").content
    [row] = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    assert content.startswith(b"\xef\xbb\xbf")
    assert row["time"] == "2026-03-02T08:11:00+01:00"
    assert (row["train"], row["text"]) == (f"'{HOSTILE}", f"hold {HOSTILE} at B")


def test_a_decision_is_published(gateway, http):
    show(gateway, disruption(), *story())
    decision = {"plan": "plan-r1", "action": "accept", "by": "night shift"}
    assert http.post("/api/decisions", json=decision).status_code == 202
    assert gateway.bus.published == [Decision(**decision, time=at(5), if_state="proposed")]


def test_what_cannot_come_into_force_cannot_be_accepted(gateway, http):
    problem, _ = timetable()
    stale, improving = story("stale"), story("improving")[:2]
    show(gateway, *stale, ruling(stale[0], "stale", reason="77 has moved on"), *improving)
    show(gateway, *story("if", what_if=True)[:3])
    show(gateway, *story("none", (problem, TimetablePlan(status="infeasible"))))
    for plan, status, detail in [
        ("plan-stale", 409, "the plan is stale: 77 has moved on"),
        (stale[1].id, 409, "only a request's final plan can be decided on"),
        ("plan-improving", 409, "only a request's final plan can be decided on"),
        ("plan-if", 409, "a what-if never comes into force"),
        ("plan-none", 409, "the solver found no plan to accept"),
        ("nothing", 404, "no plan 'nothing' is known, or it is no longer kept"),
    ]:
        response = http.post("/api/decisions", json={"plan": plan, "action": "accept"})
        assert (response.status_code, response.json()["detail"]) == (status, detail)
    assert gateway.bus.published == []


def test_a_what_if_varies_a_plans_problem_and_is_asked_once(gateway, http):
    show(gateway, *story())
    question = {"plan": "plan-r1", "changes": [{"type": "extend", "place": "Y", "by_s": 7200}]}
    asked = http.post("/api/what-ifs", json=question).json()
    assert http.post("/api/what-ifs", json=question).json() == asked
    [request] = gateway.bus.published
    assert (request.what_if, request.supersedes) == (True, None)
    assert request.problem.closures[0].end == at(172)
    assert (asked["id"], asked["state"]) == (f"plan-{request.id}", "solving")
    assert (asked["name"], asked["replaces"]) == ("Y reopens 2 h later", "plan-r1")


def test_a_whole_problem_can_be_a_what_if(gateway, http):
    problem, _ = locomotive()
    response = http.post("/api/what-ifs", json={"problem": problem.model_dump(mode="json")})
    assert response.status_code == 202
    assert [(one.problem, one.what_if) for one in gateway.bus.published] == [(problem, True)]


def test_a_what_if_that_does_not_fit_says_why(gateway, http):
    show(gateway, *story())
    change = {"type": "extend", "place": "B", "by_s": 60}
    response = http.post("/api/what-ifs", json={"plan": "plan-r1", "changes": [change]})
    assert response.status_code == 422
    assert response.json()["detail"] == "the problem has no closure or blockage at 'B'"


def test_dead_letters_are_listed_and_sent_again(gateway, http):
    broken = letter("l1", b"{broken\xff")
    show(gateway, broken, letter("l2", topic="rail.decisions"))
    [listed] = http.get("/api/dead-letters?topic=rail.yard-status").json()["items"]
    assert (listed["preview"], listed["size_bytes"]) == ("{broken\ufffd", 8)
    assert http.get("/api/dead-letters/l1").json()["value_base64"] == broken.value_base64
    assert http.post("/api/dead-letters/l1/resend").status_code == 202
    assert http.post("/api/dead-letters/l3/resend").status_code == 404
    assert gateway.bus.resent == [broken]


@pytest.mark.parametrize("query", ["start=nan", "width=1", "top=1e300"])
def test_an_absurd_view_is_refused(gateway, http, query):
    show(gateway, *story())
    assert http.get(f"/api/plans/plan-r1/picture.svg?{query}").status_code == 422


def test_only_feeds_are_served_while_the_board_is_rebuilt(gateway, http):
    gateway.board.rebuilt = gateway.health.ready = False
    paths = ("/api/plans", "/api/stream", "/readyz", "/healthz")
    assert [http.get(path).status_code for path in paths] == [503, 503, 503, 200]
    assert http.post("/api/events", json=POSITION).status_code == 202


def test_responses_are_counted(http):
    http.get("/api/plans/none")
    assert 'turnout_http_responses_total{status="404"}' in http.get("/metrics").text


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({k: v for k, v in POSITION.items() if k != "type"}, "the field 'type' is missing"),
        (POSITION | {"type": "TrainPosition"}, "'type' must be one of 'train_position', "),
        (POSITION | {"time": "2026-03-02 08:00"}, "the time needs an offset"),
    ],
)
def test_an_event_as_a_file_would_take_it_is_refused_in_plain_words(http, event, cause):
    response = http.post("/api/events", json=event)
    assert response.status_code == 422
    assert cause in response.json()["detail"]


def test_a_wrong_method_is_told_apart_from_a_wrong_path(http):
    wrong_method = http.get("/api/events")
    assert (wrong_method.status_code, wrong_method.headers["allow"]) == (405, "POST")
    assert http.post("/api/event", json=POSITION).status_code == 404
    assert http.get("/api/plan").status_code == 404
    assert "text/html" in http.get("/").headers["content-type"]
