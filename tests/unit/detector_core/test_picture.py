"""What is believed of a train, and which track it is taken to hold."""

import pytest

from tests.unit.detector_core.railways import (
    EAST,
    WEST,
    Bench,
    at,
    railway,
    report,
    run,
    train_in,
    with_relief_line,
)
from turnout.contracts.feeds import SectionStatus

FAILS = report("1", "between", "B", "08:15", next_place="C", speed_kmh=0, cause="engine failure")


def under_way(*others, **more):
    """Train 1 is on Bro–Cell, and train 2 will want that line at 08:50."""
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", WEST, "08:40"), *others, **more))
    bench.settle(report("1", "departed", "AAA", "08:00"))
    bench.settle(report("1", "passed", "B", "08:10"))
    return bench


def problem_now(bench, clock):
    """A problem that takes in every train near Cell–Dal."""
    slow = {"status": "restricted", "extra_s": 1, "until": at("23:00"), "id": clock}
    bench.tick(clock)
    bench.settle(SectionStatus(section="C-DDD", time=at(clock), **slow))
    return bench.requests()[-1].problem


def barred(problem):
    return [(b.section, *b.tracks) for b in problem.blockages if not b.train]


def test_a_failed_train_holds_its_line_however_long_it_is_silent():
    bench = under_way(run("late", WEST, "15:00"))
    bench.settle(FAILS)
    problem = problem_now(bench, "14:30")
    assert barred(problem) == [("B-C", "1")]
    assert problem.blockages[0].end >= at("15:00")
    assert "Train 1 stands on Bro–Cell with no known end" in problem.warnings[0]


def test_a_failed_train_on_an_unknown_track_holds_both():
    bench = under_way(line_tracks=2)
    bench.settle(FAILS)
    assert barred(bench.requests()[-1].problem) == [("B-C", "1", "2")]
    bench.settle(FAILS.replace(time=at("08:16"), track="2"))
    assert barred(bench.requests()[-1].problem) == [("B-C", "2")]


@pytest.mark.parametrize("cancelled_from", ["AAA", "B"])
@pytest.mark.parametrize(
    ("event", "place", "then_barred"),
    [("removed", "B", []), ("arrived", "B", [("B", "2")]), ("arrived", "C", [])],
)
def test_a_cancelled_train_holds_its_track_until_it_is_reported_elsewhere(
    cancelled_from, event, place, then_barred
):
    bench = under_way()
    bench.settle(FAILS, report("1", "cancelled", cancelled_from, "08:16"))
    problem = problem_now(bench, "08:30")
    assert (barred(problem), [t.id for t in problem.trains]) == ([("B-C", "1")], ["2"])
    assert "until it is reported removed" in bench.disruptions()[1].text
    bench.settle(report("1", event, place, "08:31"))
    assert barred(problem_now(bench, "08:32")) == then_barred


@pytest.mark.parametrize("event", ["departed", "reinstated"])
def test_a_cancelled_train_runs_again_when_it_moves_or_is_reinstated(event):
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", WEST, "08:20")))
    cancelled = report("1", "cancelled", "AAA", "07:55")
    bench.settle(cancelled)
    bench.settle(report("1", event, "AAA", "08:10"), cancelled)
    assert {train.id for train in problem_now(bench, "08:11").trains} == {"1", "2"}


def test_a_train_that_stands_before_a_blockage_has_not_failed():
    bench = under_way()
    bench.settle(SectionStatus(section="C", status="blocked", time=at("08:12"), until=at("08:40")))
    bench.settle(FAILS.replace(cause=None))
    bench.settle(SectionStatus(section="C", status="open", time=at("08:30")))
    assert barred(problem_now(bench, "08:31")) == []


def test_an_unscheduled_train_is_expected_to_go_on_the_way_it_is_going():
    bench = under_way()
    bench.settle(report("99", "arrived", "C", "08:12", track="2"))
    assert barred(problem_now(bench, "08:13")) == [("C", "2")]
    bench.settle(report("99", "departed", "C", "08:14", next_place="DDD"))
    problem = problem_now(bench, "08:15")
    assert [step.section for step in train_in(bench.requests()[-1], "99").run] == ["C-DDD", "DDD"]
    assert any("Train 99 is in no timetable" in warning for warning in problem.warnings)
    bench.settle(report("99", "arrived", "DDD", "08:24"))
    life = [(d.type, d.state) for d in bench.disruptions() if d.train == "99"]
    assert (life[0], life[-1]) == (
        ("train_unscheduled", "opened"),
        ("train_unscheduled", "cleared"),
    )


def test_an_unscheduled_train_that_left_by_an_unknown_line_holds_them_all():
    bench = under_way()
    bench.settle(report("99", "departed", "C", "08:12"))
    assert {"B-C", "C-DDD"} <= {section for section, _ in barred(problem_now(bench, "08:13"))}


def test_a_railway_may_pass_over_trains_that_it_has_no_timetable_for():
    bench = under_way(config={"feeds": {"unscheduled_trains": "ignore"}})
    bench.settle(report("99", "arrived", "C", "08:12"))
    assert (bench.unmatched(), bench.disruptions()) == (["unknown_train"], [])


@pytest.mark.parametrize(
    "sign",
    [report("1", "arrived", "F", "08:20"), report("1", "passed", "B", "08:10", next_place="F")],
)
def test_a_train_off_its_route_goes_that_way_and_meets_the_trains_there(sign):
    bench = Bench(with_relief_line(run("1", EAST, "08:00"), run("3", ["DDD", "F", "B"], "08:24")))
    bench.settle(report("1", "departed", "AAA", "08:00"))
    bench.settle(sign)
    assert bench.story() == [("train_diverted", "opened")]
    request = bench.requests()[-1]
    assert [step.section for step in train_in(request, "1").run][-3:] == ["F", "F-DDD", "DDD"]
    assert train_in(request, "3")


@pytest.mark.parametrize(("call", "delay_s"), [(None, 2400), (1, 2400), (3, 1200)])
def test_a_place_visited_twice_is_the_first_visit_unless_the_report_says_which(call, delay_s):
    bench = Bench(railway(run("1", ["B", "C", "B", "AAA"], "08:00")))
    bench.settle(report("1", "departed", "B", "08:40", call=call))
    assert bench.disruptions()[0].delay_s == delay_s


def daily():
    bench = Bench(railway(*(run(f"d{d}", EAST, "08:00", day=d, number="77") for d in range(3))))
    bench.settle(report("d0", "arrived", "AAA", "07:50"))
    return bench


def test_an_overdue_run_is_meant_before_one_that_would_be_hours_early():
    bench = daily()
    bench.settle(report("77", "departed", "AAA", "23:00"))
    bench.settle(report("77", "arrived", "DDD", "23:30"))
    bench.settle(report("77", "departed", "AAA", "08:30", day=1))
    late = {d.train: d.delay_s for d in bench.disruptions() if d.type == "train_late"}
    assert late == {"d0": 15 * 3600, "d1": 1800}


def test_a_run_under_way_is_meant_before_one_that_is_due():
    bench = daily()
    bench.settle(report("77", "departed", "AAA", "07:50", day=1, service_date=at("00:00").date()))
    bench.settle(report("77", "passed", "B", "08:05", day=1))
    assert bench.states["main"].facts.runs.keys() == {"d0"}


def test_runs_of_one_day_that_share_a_number_are_told_apart():
    bench = Bench(railway(*(run(s, EAST, s, number="R") for s in ("08:00", "12:00"))))
    bench.settle(report("08:00", "departed", "AAA", "08:10"))
    assert bench.disruptions()[0].text == "Train R (08:00 from Aby) is 10 min late at Aby"


def test_an_impossible_jump_is_doubted_and_undone_by_a_report_that_fits():
    bench = under_way()
    bench.settle(report("1", "arrived", "DDD", "08:11"))
    problem = problem_now(bench, "08:12")
    assert train_in(bench.requests()[-1], "1").run[0].section == "B-C"
    assert "Train 1 was reported at Dal" in " ".join(problem.warnings)
    bench.settle(report("1", "arrived", "C", "08:35"))
    assert "Train 1 is 15 min late at Cell" in [d.text for d in bench.disruptions()]


def test_a_jump_that_a_later_report_bears_out_is_believed():
    bench = under_way()
    bench.settle(report("1", "arrived", "C", "08:11"), report("1", "departed", "C", "08:12"))
    problem_now(bench, "08:13")
    assert train_in(bench.requests()[-1], "1").run[0].section == "C-DDD"


def test_a_false_report_that_seemed_to_fit_is_undone_by_two_true_ones():
    bench = Bench(railway(run("1", EAST, "08:00")))
    bench.settle(report("1", "departed", "AAA", "08:00"))
    bench.settle(report("1", "arrived", "DDD", "08:25"))
    bench.settle(report("1", "arrived", "B", "08:30"))
    bench.settle(report("1", "departed", "B", "08:31"))
    assert bench.disruptions()[-1].text == "Train 1 is 21 min late at Bro"


@pytest.mark.parametrize(("reported_at_origin", "overdue"), [(True, ["1"]), (False, [])])
def test_a_train_is_overdue_at_its_origin_only_if_the_feed_reports_there(
    reported_at_origin, overdue
):
    others = [run(f"o{n}", ["EEE", "C"], f"08:{n}0") for n in range(3)]
    bench = Bench(
        railway(run("1", ["AAA", "B"], "08:05"), run("in", ["B", "AAA"], "07:45"), *others)
    )
    bench.settle(report("in", "departed", "B", "07:45"))
    if reported_at_origin:
        bench.settle(report("in", "arrived", "AAA", "07:55"))
    for n in range(3):
        bench.settle(report(f"o{n}", "departed", "EEE", f"08:{n}0"))
    assert [d.train for d in bench.disruptions() if d.type == "train_overdue"][:1] == overdue


def test_a_forecast_for_a_place_ahead_is_a_delay_and_binds_the_plan():
    bench = under_way()
    bench.settle(report("1", "forecast", "C", "08:12", until=at("08:50")))
    assert bench.disruptions()[0].text == "Train 1 is forecast to be 30 min late at Cell"
    steps = {step.section: step for step in train_in(bench.requests()[-1], "1").run}
    assert (steps["B-C"].entered, steps["C-DDD"].not_before) == (at("08:10"), at("08:50"))


def test_two_trains_in_a_station_are_given_a_track_each():
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", WEST, "08:10")))
    bench.settle(report("1", "arrived", "C", "08:20"), report("2", "arrived", "C", "08:20"))
    problem = problem_now(bench, "08:21")
    assert {train.run[0].track for train in problem.trains} == {"1", "2"}


def test_a_short_stop_on_the_way_back_is_no_correction_of_the_way_out():
    bench = Bench(railway(run("1", ["AAA", "B", "C", "B", "AAA"], "08:00")))
    bench.settle(
        report("1", "departed", "AAA", "08:00"),
        report("1", "departed", "B", "08:10"),
        report("1", "departed", "C", "08:20"),
        report("1", "arrived", "B", "08:30"),
        report("1", "departed", "B", "08:31"),
    )
    (state,) = bench.states.values()
    route, progress = state.runs.route("1"), state.facts.runs["1"]
    assert progress.point == route.departure(3)
    assert progress.times[route.departure(1)] == at("08:10").timestamp()


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_ends_given_at_one_instant_the_unknown_one_holds(order):
    bench = Bench(railway(run("1", EAST, "08:00")))
    unknown = SectionStatus(time=at("07:50"), section="B-C", status="blocked")
    bench.settle(*[unknown, unknown.replace(until=at("08:40"))][::order])
    (state,) = bench.states.values()
    assert [outage.until for outage in state.outages.of("B-C")] == [0]
