"""A section or yard can have many outages at once, and only a report ends one."""

import itertools

import pytest

from tests.unit.detector_core.freight import yards
from tests.unit.detector_core.railways import Bench, at, meeting, report
from turnout.contracts.feeds import SectionStatus, YardStatus


def status(clock, word="blocked", start=None, until=None, **more):
    times = {"start": start and at(start), "until": until and at(until)}
    return SectionStatus(section="B-C", status=word, time=at(clock), **times, **more)


def blocked_after(*reports, **railway):
    """The blockages of a problem that is made after these reports."""
    bench = Bench(meeting(**railway))
    bench.tick("07:50")
    bench.feed(*reports)
    bench.settle(report("1", "departed", "AAA", "08:10"))
    problem = bench.requests()[-1].problem
    spans = [(f"{b.start:%H:%M}", f"{b.end:%H:%M}", *b.tracks) for b in problem.blockages]
    return sorted(spans), problem, bench


RAIL = status("07:30", until="09:00")
WORKS = status("07:00", start="22:00", until="23:30")


@pytest.mark.parametrize(
    ("reports", "expected"),
    [
        ([RAIL, WORKS], [("07:30", "09:00"), ("22:00", "23:30")]),
        ([RAIL, status("07:40", until="10:00")], [("07:30", "10:00")]),
        ([WORKS, status("07:40", start="23:00", until="23:45")], [("23:00", "23:45")]),
        (
            [WORKS, status("07:40", start="12:00", until="13:00")],
            [("12:00", "13:00"), ("22:00", "23:30")],
        ),
        ([WORKS, RAIL, status("07:40", "open")], [("22:00", "23:30")]),
        ([WORKS, RAIL, status("07:40", "open", start="22:00")], [("07:30", "09:00")]),
        (
            [RAIL.replace(id="a"), status("07:35", until="08:30", id="b")],
            [("07:30", "09:00"), ("07:35", "08:30")],
        ),
        (
            [RAIL.replace(id="a"), WORKS.replace(id="b"), status("07:40", "open", id="b")],
            [("07:30", "09:00")],
        ),
        ([RAIL.replace(id="a"), status("07:40", "open", id="other")], [("07:30", "09:00")]),
        ([RAIL.replace(id="a"), status("07:35", id="b"), status("07:40", "open")], []),
        ([RAIL, status("07:40", "restricted", extra_s=60)], [("07:30", "09:00")]),
    ],
)
def test_each_report_is_about_the_right_outage_in_whatever_order_they_come(reports, expected):
    for order in itertools.permutations(reports):
        assert [span[:2] for span in blocked_after(*order)[0]] == expected


def test_an_anonymous_report_does_not_shorten_one_of_two_named_outages():
    named = RAIL.replace(id="a"), status("07:35", until="10:00", id="b")
    spans, *_ = blocked_after(*named, status("07:40", until="08:30"))
    assert {end for _, end, _ in spans} == {"08:30", "09:00", "10:00"}


def test_each_outage_is_a_disruption_of_its_own():
    *_, bench = blocked_after(RAIL, WORKS, status("07:45", "open"))
    rail, works, over = (d for d in bench.disruptions() if d.type == "section_blocked")
    assert works.text == "Bro–Cell will be blocked from 22:00 until 23:30"
    assert (over.id, over.state) == (rail.id, "cleared") != (works.id, "cleared")


def test_a_track_that_the_railway_does_not_have_blocks_them_all():
    spans, _, bench = blocked_after(RAIL.replace(tracks=["up"]), line_tracks=2)
    assert (spans, bench.unmatched()) == ([("07:30", "09:00", "1", "2")], ["unknown_track"])


def test_an_until_before_the_start_is_refused_and_the_line_stays_blocked():
    bench = Bench(meeting())
    bench.settle(status("07:50").replace(until=at("08:00", day=-1)))
    (refusal,) = (o for o in bench.outputs if getattr(o, "reason", "") == "invalid_until")
    assert "2025-03-02 08:00" in refusal.text
    assert "2025-03-03 07:50" in refusal.text
    assert bench.requests()[0].problem.blockages[0].end == at("08:50")


def test_an_assumed_end_keeps_moving_away_and_the_plan_says_that_it_is_assumed():
    bench = Bench(meeting())
    bench.settle(status("07:40"))
    bench.tick("08:15")
    problems = [request.problem for request in bench.requests()]
    assert [p.blockages[0].end for p in problems] == [at("08:40"), at("09:10")]
    assert "Bro–Cell is blocked with no known end" in problems[-1].warnings[0]


def test_a_time_on_another_day_shows_its_date():
    bench = Bench(meeting())
    bench.settle(status("07:50").replace(until=at("08:00", day=3)))
    assert bench.disruptions()[0].text == "Bro–Cell is blocked until 08:00 on 6 March"


@pytest.mark.parametrize(
    ("size", "extra_s"), [({"extra_s": 240}, 240), ({"speed_kmh": 20, "length_m": 2000}, 360)]
)
def test_a_restriction_slows_the_trains_and_bars_none(size, extra_s):
    spans, problem, bench = blocked_after(status("07:30", "restricted", until="12:00", **size))
    assert (spans, [r.extra_s for r in problem.restrictions]) == ([], [extra_s])
    assert bench.disruptions()[0].type == "section_restricted"


def test_a_yards_routine_report_leaves_its_announced_closure_alone():
    bench = Bench(yards())
    closure = {"start": at("08:20"), "until": at("12:00")}
    bench.settle(YardStatus(yard="DDD", status="closed", time=at("07:40"), **closure))
    bench.settle(YardStatus(yard="DDD", status="open", backlog_cars=3, time=at("07:50")))
    bench.settle(YardStatus(yard="DDD", status="slowed", time=at("07:55"), until=at("09:00")))
    assert bench.requests("timetable")[-1].problem.closures[0].end == at("12:00")
    outages = bench.requests("rerouting")[-1].problem.outages
    assert [(o.end, o.cars_per_h) for o in outages][:2] == [(at("08:20"), 30), (at("09:00"), 0)]
