"""The rules about trains, and when they ask for a timetable."""

from tests.unit.detector_core.railways import (
    EAST,
    WEST,
    Bench,
    at,
    meeting,
    railway,
    report,
    run,
    train_in,
)


def alone(**more):
    return Bench(railway(run("r1", EAST, "08:00", number="4512", **more)))


def test_a_train_on_time_raises_nothing():
    bench = alone()
    times = {"AAA": "08:00", "B": "08:11", "C": "08:21", "DDD": "08:30"}
    bench.settle(*(report("r1", "passed", place, time) for place, time in times.items()))
    bench.tick("23:00")
    assert bench.outputs == []


def test_a_late_train_is_one_disruption_that_is_opened_updated_and_cleared():
    bench = alone()
    bench.settle(
        report("4512", "departed", "AAA", "08:10", cause="brake test"),
        report("4512", "passed", "B", "08:21"),
        report("4512", "passed", "C", "08:38"),
        report("4512", "arrived", "DDD", "08:48"),
    )
    bench.tick("09:00")
    opened, updated, cleared = bench.disruptions()
    assert [d.state for d in (opened, updated, cleared)] == ["opened", "updated", "cleared"]
    assert opened.id == updated.id == cleared.id
    assert [d.revision for d in (opened, updated, cleared)] == [1, 2, 3]
    assert opened.text == "Train 4512 is 10 min late at Aby"
    assert (opened.train, opened.cause, updated.delay_s) == ("r1", "brake test", 18 * 60)
    assert bench.requests()[0].disruption == opened.id
    assert bench.requests()[0].problem.time_zone == "Europe/Stockholm"


def test_a_delay_near_the_threshold_does_not_flicker():
    bench = alone()
    bench.settle(
        report("r1", "departed", "AAA", "08:05:10"),
        report("r1", "passed", "B", "08:14:50"),
        report("r1", "passed", "C", "08:25:10"),
    )
    assert bench.story() == [("train_late", "opened")]


def test_a_delay_that_the_margins_absorb_raises_no_request():
    tight, slack = alone(), alone(slack_s=120)
    for bench in (tight, slack):
        bench.settle(report("r1", "departed", "AAA", "08:07"))
        assert bench.story() == [("train_late", "opened")]
    assert (len(tight.requests()), len(slack.requests())) == (1, 0)


def test_a_delay_that_would_be_absorbed_needs_a_plan_if_it_spoils_a_meet():
    opposing = run("2", WEST, "08:00", waits={"C": 12})
    bench = Bench(railway(run("1", EAST, "08:00", waits={"C": 15}), opposing))
    bench.settle(report("2", "departed", "DDD", "08:00"), report("1", "departed", "AAA", "08:07"))
    assert bench.story() == [("train_late", "opened")]
    assert {train.id for train in bench.requests()[0].problem.trains} == {"1", "2"}


def test_a_conflict_is_predicted_before_any_train_counts_as_late():
    bench = Bench(meeting())
    bench.settle(report("1", "departed", "AAA", "08:04"))
    (conflict,) = bench.disruptions()
    assert conflict.text == "Trains 1 and 2 will both need Bro–Cell at 08:22"
    assert bench.requests()[0].disruption == conflict.id
    bench.settle(report("1", "passed", "B", "08:10:30"))
    assert bench.story() == [("conflict", "opened"), ("conflict", "cleared")]


def test_an_early_train_needs_a_plan_only_if_it_is_in_the_way():
    free = alone()
    free.settle(report("r1", "departed", "AAA", "07:45"))
    assert (free.story(), free.requests()) == ([("train_early", "opened")], [])
    busy = Bench(railway(run("1", EAST, "08:00"), run("2", WEST, "07:25")))
    busy.settle(report("2", "departed", "DDD", "07:25"), report("1", "departed", "AAA", "07:30"))
    assert len(busy.requests()) == 1


def test_a_burst_of_reports_gives_one_request():
    starts = [f"{6 + n // 4:02}:{n % 4 * 15:02}" for n in range(8)]
    bench = Bench(railway(*(run(str(n), EAST, start) for n, start in enumerate(starts))))
    until = at("09:00")
    bench.settle(
        *(report(str(n), "arrived", "AAA", f"06:00:0{n // 4}", until=until) for n in range(8))
    )
    bench.tick("06:10")
    (request,) = bench.requests()
    assert len(bench.disruptions()) == len(request.problem.trains) == 8


def test_a_train_that_stands_in_a_station_is_stopped_and_then_late_under_one_id():
    bench = alone()
    bench.feed(report("r1", "departed", "AAA", "08:00"), report("r1", "arrived", "B", "08:10"))
    bench.tick("08:20")
    assert bench.story() == []
    bench.tick("08:22")
    assert bench.disruptions()[0].text == "Train 4512 has been standing at Bro since 08:10"
    bench.settle(report("r1", "departed", "B", "08:23"))
    assert bench.story() == [("train_stopped", "opened"), ("train_late", "updated")]


def test_a_breakdown_on_the_line_is_in_the_problem_with_its_forecast():
    bench = alone()
    halt = {"next_place": "B", "fraction": 0.5, "speed_kmh": 0, "until": at("08:45")}
    bench.settle(
        report("r1", "departed", "AAA", "08:00"), report("r1", "between", "AAA", "08:05", **halt)
    )
    assert bench.story() == [("train_stopped", "opened")]
    line, station, *_ = train_in(bench.requests()[0], "r1").run
    assert (line.section, line.entered, station.not_before) == ("AAA-B", at("08:00"), at("08:50"))


def test_a_silent_train_is_reported_and_in_the_end_given_up():
    others = [run(f"o{n}", ["DDD", "C"], f"{8 + n // 3:02}:{n % 3 * 20:02}") for n in range(9)]
    bench = Bench(railway(run("1", ["AAA", "B"], "08:00"), *others))
    bench.feed(report("1", "departed", "AAA", "08:00"))
    for train, calls in others:
        bench.feed(*(report(train.id, "passed", c.place, f"{c.arrival:%H:%M}") for c in calls))
    opened, cleared = bench.disruptions()
    assert (opened.type, opened.time) == ("train_silent", at("08:41"))
    assert "no longer followed" in cleared.text


def test_a_train_that_asks_to_leave_early_gets_a_problem_in_which_it_may():
    bench = alone(early_running=False)
    bench.settle(report("r1", "ready", "AAA", "07:20"))
    assert bench.disruptions()[0].text == "Train 4512 asks to leave Aby 40 min early"
    train = train_in(bench.requests()[0], "r1")
    assert train.early_running
    assert (train.run[0].entered, train.run[1].not_before) == (at("07:20"), None)


def test_a_train_that_stands_ready_without_asking_keeps_its_departure():
    bench = Bench(meeting())
    bench.settle(report("2", "arrived", "DDD", "07:50"), report("1", "departed", "AAA", "08:06"))
    assert train_in(bench.requests()[0], "2").run[1].not_before == at("08:09")


def test_a_delay_that_is_first_seen_at_the_destination_is_told_but_needs_no_plan():
    bench = alone()
    bench.settle(report("r1", "arrived", "DDD", "10:00"))
    assert (bench.story(), bench.requests()) == ([("train_late", "opened")], [])


def test_a_problem_leaves_out_trains_that_are_far_from_the_trouble():
    elsewhere, later = run("x", ["C", "EEE"], "09:30"), run("y", WEST, "10:30")
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", WEST, "08:31"), elsewhere, later))
    bench.settle(report("1", "departed", "AAA", "08:10"))
    assert [train.id for train in bench.requests()[0].problem.trains] == ["1", "2"]


def test_a_fixed_train_is_fixed_only_while_it_can_keep_its_times():
    def fixed_after(*events):
        bench = Bench(railway(run("1", EAST, "08:00"), run("p", WEST, "08:35", fixed=True)))
        bench.settle(*events)
        bench.answer_all()
        assert all(answer.plan.found for answer in bench.answers.values())
        return train_in(bench.requests()[-1], "p").fixed

    assert fixed_after(report("1", "arrived", "AAA", "08:00", until=at("08:15")))
    assert not fixed_after(report("p", "departed", "DDD", "08:45"))
    assert not fixed_after(report("1", "departed", "C", "08:30"))
