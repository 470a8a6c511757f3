import pytest

from tests.unit.audit.plans import ask, audited, findings, railway, report, state, status
from tests.unit.simulation.railways import at
from turnout.contracts.feeds import YardStatus

WEST = {"west": "D 100 CD 100 C 110 BC 110 B 120 AB 120 A 130"}
SENT_IN = [("blocked", "west", "BC")]


@pytest.mark.parametrize(
    "reports",
    [
        [status(90, until=111)],
        [status(90)],
        [status(50, until=60)],
        [status(90, until=80)],
        [status(90, start=119, until=200)],
        [status(80, until=200), status(90, start=600, until=700)],
        [status(50, start=105, until=200), status(60), status(70, "open")],
        [status(50, start=105, until=200), status(60, start=300, until=400)],
        [status(50, id="a", until=200), status(60, id="b"), status(70, "open", id="b")],
        [status(50, id="a", until=200), status(60, id="b", until=100)],
        [status(60, until=200), status(50, "open")],
    ],
)
def test_a_train_sent_onto_blocked_track_is_found(reports):
    assert findings(reports, 95, WEST) == SENT_IN


@pytest.mark.parametrize(
    "reports",
    [
        [status(90, until=110)],
        [status(90, start=120, until=200)],
        [status(50, until=200), status(60, until=105)],
        [status(50), status(60, "open")],
        [status(60, "open"), status(50)],
        [status(40, id="a"), status(50, id="b"), status(60, "open")],
        [status(50, start=105, until=200), status(60, start=150, until=250)],
        [status(50, start=105, until=200), status(60, "open", start=105)],
        [status(50, id="a", start=105, until=200), status(60, "open", id="a")],
        [status(90, section="C", tracks=["2"])],
    ],
)
def test_an_outage_that_is_over_moved_or_elsewhere_is_no_finding(reports):
    assert findings(reports, 95, WEST) == []


def test_an_assumed_end_needs_a_warning_that_names_the_place():
    def with_warning(text):
        return findings([status(90)], 95, WEST, blockages=[("BC", 110)], warnings=[text])

    assert with_warning("BC is blocked with no known end") == []
    assert with_warning("ABC is blocked with no known end") == [("unwarned", "west", "BC")]
    assert findings([status(90)], 95, WEST, warnings=["BC is blocked"]) == SENT_IN


def test_a_train_that_is_on_a_line_when_it_is_blocked_may_go_on_through_its_blocks():
    on, blocked = railway(blocks=2), [status(111, until=300)]
    run = {"west": "C 110 BC#2 110 BC#1 115 B 120"}
    assert findings(blocked, 112, run, on) == []
    assert findings([status(100, until=300)], 105, run, on) == SENT_IN


def test_a_closed_yard_takes_no_train_but_sends_out_its_own():
    closed = [YardStatus(time=at(90), yard=yard, status="closed", until=at(200)) for yard in "AD"]
    assert findings(closed, 95, WEST) == [("blocked", "west", "A")]


@pytest.mark.parametrize(
    ("size", "found"),
    [
        ({"extra_s": 120}, False),
        ({"extra_s": 180}, True),
        ({"speed_kmh": 30, "length_m": 5000}, False),
        ({"speed_kmh": 20, "length_m": 5000}, True),
    ],
)
def test_a_restriction_must_be_given_its_time(size, found):
    slow = [status(90, "restricted", until=300, **size)]
    assert findings(slow, 95, WEST) == [("restricted", "west", "BC")] * found


@pytest.mark.parametrize("name", ["proposed", "in_force"])
def test_a_plan_is_checked_again_when_it_can_be_acted_on(name):
    on = railway()
    request, answer = ask(on, 95, WEST)
    overtaken = [request, status(96, until=200), answer]
    assert audited(on, *overtaken, state(request, "stale", 97)).findings == []
    (finding,) = audited(on, *overtaken, state(request, name, 97)).findings
    assert "sends west into B–C at 01:50, which is blocked until 03:20" in str(finding)


def test_a_report_that_is_still_on_its_way_is_not_held_against_a_plan():
    on = railway()
    request, answer = ask(on, 95, WEST)
    news = [status(96, until=200), request, answer, state(request, "in_force", 95)]
    assert audited(on, *news).findings == []


def test_a_report_stamped_fast_hides_no_later_one():
    reports = [report(115, "east", "arrived", "D"), status(90, until=200)]
    assert findings(reports, 95, WEST) == SENT_IN


def test_a_later_blockage_for_another_cause_is_no_part_of_an_assumed_end():
    on = railway()
    request, answer = ask(on, 95, WEST, blockages=[("BC", 105)], warnings=["BC is blocked"])
    (first,) = request.problem.blockages
    later = first.replace(start=at(104), end=at(115), tracks=["1"])
    request = request.replace(problem=request.problem.replace(blockages=[first, later]))
    assert audited(on, status(90), request, answer).findings == []
