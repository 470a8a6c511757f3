"""Reports by hand, verdicts that collide, the log, and an honest status."""

import csv
import io

import pytest

from tests.unit.gateway import line
from tests.unit.gateway.running import eventually, running_gateway, show
from tests.unit.gateway.scenes import HOSTILE, SCENES, at, disruption, ruling, story
from tests.unit.gateway.test_board import board_with
from turnout.contracts.events import Decision
from turnout.contracts.feeds import ClockTick, SectionStatus
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.log import LogEntry
from turnout.contracts.pins import MeetPin, NoMeetPin
from turnout_gateway.advice.alternatives import alternatives
from turnout_gateway.state import logbook
from turnout_gateway.state.services import Services

TIME = {"time": "2026-03-02T08:05:00+01:00"}
BLOCKED = TIME | {"type": "section_status", "section": "A-B", "status": "blocked"}
MEET = {"type": "meet", "trains": ["4512", "77"], "section": "B"}


@pytest.fixture
def gateway():
    with running_gateway(disruption(), *story(), railway=line.railway()) as running:
        yield running


def decide(http, action, **fields):
    return http.post("/api/decisions", json={"plan": "plan-r1", "action": action} | fields)


def log(http, query=""):
    return [(one["by"], one["text"]) for one in http.get(f"/api/log?{query}").json()["items"]]


@pytest.mark.parametrize(
    ("event", "warning"),
    [
        (BLOCKED | {"section": "A–B"}, "no section 'A–B'; did you mean 'A-B' (Åby–Berg)?"),
        (BLOCKED | {"section": "aby - berg"}, "did you mean 'A-B' (Åby–Berg)?"),
        (BLOCKED | {"tracks": ["2"]}, "Åby–Berg has no track '2'"),
        (line.position("4521", "passed", "B", 5), "no train '4521'; did you mean '4512'?"),
        (line.position("77", "passed", "Bergg", 5), "did you mean 'B' (Berg)?"),
        (TIME | {"type": "locomotive_status", "locomotive": "X", "status": "failed"}, "no loco"),
        (TIME | {"type": "path_request", "train": "9", "from": "A", "to": "Dalla"}, "'D' (Dala)"),
    ],
)
def test_an_unknown_name_is_a_warning_for_a_feed_and_a_refusal_by_hand(
    gateway, http, event, warning
):
    body = event if isinstance(event, dict) else event.model_dump(mode="json")
    posted, by_hand = (http.post(f"/api/{route}", json=body) for route in ("events", "reports"))
    assert (posted.status_code, by_hand.status_code, len(gateway.bus.published)) == (202, 422, 1)
    assert warning in by_hand.json()["detail"]
    assert posted.json()["warnings"] == [by_hand.json()["detail"]]


def test_a_batch_names_the_event_and_warns_of_each_name_once(http):
    calls = [{"place": place, "arrival": TIME["time"]} for place in "AD"]
    unfit = TIME | {"type": "schedule", "train": "9", "calls": calls}
    batch = [BLOCKED, *[BLOCKED | {"section": "Q"}] * 3, unfit]
    first, second = http.post("/api/events", json=batch).json()["warnings"]
    assert (first, second[:9]) == ("body[1]: the railway has no section 'Q'", "body[4]: ")


def test_a_report_by_hand_is_published_and_logged(gateway, http):
    body = BLOCKED | {"until": "2026-03-03T06:00:00+01:00", "cause": "broken rail"}
    assert http.post("/api/reports?by=Night", json=body).status_code == 202
    assert [type(event) for event in gateway.bus.published] == [SectionStatus, LogEntry]
    assert log(http) == [("Night", "Åby–Berg is blocked until 06:00 on 3 March (broken rail)")]


def test_a_pin_that_names_nothing_is_sent_with_a_warning(http):
    response = decide(http, "pin", pins=[MEET | {"trains": ["4521", "77"]}])
    assert response.status_code == 202
    assert response.json()["warnings"] == ["the plan has no train '4521'; did you mean '4512'?"]


def test_of_two_opposite_verdicts_the_first_holds_before_and_after_the_ruling(gateway, http):
    told = "Day accepted this plan at 08:05, and that holds"
    assert decide(http, "accept", by="Day").status_code == 202
    assert decide(http, "reject", by="Night").json() == {"detail": told}
    gateway.show(ruling(story()[0], "in_force", by="Day"))
    assert decide(http, "reject", if_state="proposed").json() == {"detail": told}
    assert decide(http, "accept", if_state="proposed").status_code == 202
    assert decide(http, "reject", if_state="in_force").status_code == 202


def test_a_verdict_that_was_not_stored_holds_nothing(gateway, http):
    gateway.bus.down = True
    assert decide(http, "accept").status_code == 503
    gateway.bus.down = False
    assert decide(http, "reject").status_code == 202


def test_a_verdict_through_another_gateway_holds_too_and_the_loser_is_logged_as_such(gateway, http):
    first = Decision(plan="plan-r1", action="reject", by="Day", time=at(5), if_state="proposed")
    show(gateway, first, first, first.replace(action="accept", by="Night"))
    assert decide(http, "accept").json()["detail"].startswith("Day rejected this plan")
    assert log(http) == [
        ("Night", "Accepted the timetable plan: Hold 4512 at B. (No effect: Day had rejected it.)"),
        ("Day", "Rejected the timetable plan: Hold 4512 at B."),
    ]


def test_a_plan_that_is_restored_is_in_force_again_and_then_completed(gateway, http):
    for state in ("in_force", "superseded", "in_force", "completed", "unneeded"):
        gateway.show(ruling(story()[0], state))
        assert http.get(f"/api/plans?state={state}").json()["total"] == 1
    gateway.show(ruling(story()[0], "proposed", accept_by=at(11)))
    assert http.get("/api/plans/plan-r1").json()["accept_by"] == "2026-03-02T07:11:00Z"


def test_a_pin_takes_the_place_of_one_that_it_contradicts(gateway, http):
    gateway.show(ruling(story()[0], "in_force", pins=[MEET]))
    forbidden = MEET | {"type": "no_meet", "trains": ["77", "4512"]}
    tried = http.post("/api/what-ifs", json={"plan": "plan-r1", "pins": [forbidden]}).json()
    assert (tried["name"], tried["pins"]) == ("77 and 4512 do not meet at B", [forbidden])
    decide(http, "pin", pins=[forbidden])
    assert [(d.action, d.pins) for d in gateway.bus.published[1:]] == [
        ("unpin", [MeetPin(**MEET)]),
        ("pin", [NoMeetPin(**forbidden)]),
    ]


def test_each_kind_of_plan_has_an_alternative():
    scenes = [scene() for scene in SCENES]
    problem, plan = scenes[0]
    scenes[0] = problem, plan.replace(actions=[plan.actions[0].replace(place="B")])
    assert [alternatives(*scene)[0].text for scene in scenes] == [
        "4512 and 77 do not meet at B",
        "L1 hauls T1",
        "M1 goes to H",
        "R1 unloads at W2, as booked",
    ]


def test_the_log_is_published_once_and_comes_as_csv_and_in_the_handover(gateway, http):
    cleared = disruption("d2", state="cleared", text="77 is late")
    show(gateway, cleared, cleared, line.forecast(minute=5))
    http.post("/api/notes", json={"text": HOSTILE, "by": "@night"})
    eventually(lambda: len(gateway.bus.published) == 2 and not gateway.board.log(unpublished=True))
    assert log(http, "type=cleared") == [(None, "Cleared after 5 min: 77 is late")]
    rows = csv.DictReader(
        io.StringIO(http.get("/api/log.csv?type=note").content.decode("utf-8-sig"))
    )
    assert [(row["by"], row["text"]) for row in rows] == [("'@night", f"'{HOSTILE}")]
    handover = http.get("/api/handover").json()
    counts = [len(handover[part]) for part in ("disruptions", "plans", "late_trains", "log")]
    assert (counts, handover["cleared"]) == ([1, 1, 1, 1], 1)
    restarted = board_with(*gateway.bus.published, cleared)
    assert (len(restarted.log()), restarted.log(unpublished=True)) == (2, [])


@pytest.mark.parametrize(
    "note", [{"text": " "}, {"text": "x" * 1001}, {"text": "x", "by": "y" * 1001}]
)
def test_an_empty_or_endless_note_is_refused(http, note):
    assert http.post("/api/notes", json=note).status_code == 422


def test_cleared_disruptions_do_not_push_notes_out_of_the_log(monkeypatch):
    monkeypatch.setattr(logbook, "KEPT_ENTRIES", 2)
    cleared = [disruption(f"d{n}", state="cleared", time=at(n)) for n in range(5)]
    board = board_with(LogEntry(id="n", type="note", time=at(0), text="x"), *cleared, cleared[0])
    assert [entry.disruption for entry in board.log()] == [None, "d3", "d4"]


def test_silence_is_noticed_within_ten_seconds_and_so_is_recovery():
    now, railway = [0.0], line.railway()
    services = Services(lambda: now[0])
    detector = Heartbeat(id="d", service="detector", areas=["main"])
    assert services.problems(railway) == []
    now[0] = 8
    services.take(detector)
    assert services.problems(railway) == [
        "The timetable solver has not started, so it makes no plans."
    ]
    now[0] = 16
    services.take(Heartbeat(id="t", service="timetable"))
    [problem] = services.problems(railway)
    assert problem.startswith("The detector is not working")
    stale = {"feed": "train_position", "age_s": 1900, "stale": True}
    fast = {"feed": "yard_status", "age_s": 1, "skew_s": 1200}
    services.take(Heartbeat(**dict(detector) | {"feeds": [stale, fast]}))
    assert services.problems(railway) == [
        "Train positions have not come for 32 min.",
        "Reports of yards are stamped 20 min fast.",
    ]


def test_no_misdated_report_moves_the_clock():
    misdated = line.position("77", "passed", "B", 1440)
    assert board_with(ClockTick(time=at(5)), misdated).now == at(5)
    beat = Heartbeat(id="d", service="detector", time=at(5))
    assert board_with(beat, *[line.position("77", "passed", "B", 25)] * 9).now == at(5)


def test_a_first_start_says_what_to_connect_next(gateway, http):
    assert "--railway" in board_with().status().next_step
    assert "turnout bridge" in http.get("/api/status").json()["next_step"]
    gateway.show(line.position("77", "departed", "D", 5))
    assert http.get("/api/status").json()["next_step"] is None
