"""What is known to break consumers of rail feeds, each with its right outcome."""

from datetime import date, datetime, timedelta

import pytest

from tests.unit.detector_core.railways import EAST, WEST, Bench, at, railway, report, run, train_in
from turnout.contracts.feeds import (
    LocomotiveStatus,
    SectionStatus,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout.railway.rows import CallRow, TrainRow


def alone():
    return Bench(railway(run("1", EAST, "08:00")))


def position(bench, name="1"):
    """Where a problem made now has the train, and since when."""
    now = bench.detector.now(bench.states["main"]) + timedelta(minutes=1)
    bench.settle(SectionStatus(section="C-DDD", status="blocked", time=now))
    step = train_in(bench.requests()[-1], name).run[0]
    return step.section, step.entered


def test_the_same_report_twice_is_one_fact():
    bench, late = alone(), report("1", "departed", "AAA", "08:10")
    bench.settle(late, late)
    assert bench.settle(late) == []
    assert (len(bench.disruptions()), len(bench.requests())) == (1, 1)


def test_a_place_reported_as_both_a_pass_and_a_stop_is_one_fact():
    bench = alone()
    bench.settle(*(report("1", event, "B", "08:20") for event in ("passed", "arrived", "departed")))
    assert len(bench.disruptions()) == 1
    assert position(bench) == ("B-C", at("08:20"))


def test_a_departure_stamped_before_the_arrival_does_not_run_the_train_backwards():
    bench = alone()
    bench.settle(report("1", "departed", "B", "08:10"), report("1", "arrived", "B", "08:11"))
    assert position(bench) == ("B-C", at("08:11"))


def test_a_report_that_goes_back_in_time_does_not_run_the_train_backwards():
    bench = alone()
    bench.settle(report("1", "departed", "B", "08:11"))
    bench.settle(report("1", "arrived", "C", "08:05"))
    assert (bench.disruptions(), bench.unmatched()) == ([], ["implausible"])
    assert position(bench) == ("B-C", at("08:11"))


@pytest.mark.parametrize("reported_at", [at("10:30"), None])
def test_a_correction_hours_later_replaces_the_fact_and_leaves_the_train_in_place(reported_at):
    bench = Bench(railway(run("1", EAST, "08:00", waits={"C": 180}, stops=["C"])))
    wrong = report("1", "arrived", "C", "08:50")
    bench.settle(report("1", "departed", "AAA", "08:00"), wrong)
    bench.tick("10:29")
    bench.feed(report("1", "arrived", "C", "08:20", reported_at=reported_at))
    bench.feed(report("1", "departed", "AAA", "08:01", reported_at=reported_at))
    bench.tick("10:35")
    assert bench.story()[-1] == ("train_late", "cleared")
    assert bench.feed(wrong) + bench.tick("10:40") == []
    bench.feed(report("1", "arrived", "C", "08:20", reported_at=at("10:41"), track="2"))
    assert position(bench) == ("C", at("08:20"))


@pytest.mark.parametrize("service_date", [None, date(2025, 3, 3)])
def test_a_delay_past_midnight_belongs_to_the_run_of_yesterday(service_date):
    bench = Bench(railway(*(run(f"d{d}", EAST, "23:45", day=d, number="77") for d in range(3))))
    bench.settle(report("77", "passed", "B", "00:05", day=1, service_date=service_date))
    (late,) = bench.disruptions()
    assert (late.train, late.delay_s) == ("d0", 600)


def test_a_service_date_settles_a_delay_of_most_of_a_day():
    bench = Bench(railway(*(run(f"d{d}", EAST, "08:00", day=d, number="77") for d in range(3))))
    bench.settle(report("77", "departed", "AAA", "02:24", day=1, service_date=date(2025, 3, 3)))
    assert (bench.disruptions()[0].train, bench.disruptions()[0].delay_s) == ("d0", 1104 * 60)


def test_a_delay_across_a_change_of_the_clocks_is_measured_between_instants():
    leaves, arrives, seen = (
        datetime.fromisoformat(f"2025-10-26T{time}")
        for time in ("02:50+02:00", "02:00+01:00", "02:05+01:00")
    )
    calls = [
        CallRow(train="1", place=place, arrival=time, departure=time)
        for place, time in (("AAA", leaves), ("B", arrives))
    ]
    bench = Bench(railway((TrainRow(id="1"), calls)))
    bench.settle(TrainPosition(train="1", event="departed", place="AAA", time=seen))
    assert bench.disruptions()[0].delay_s == 900


def test_runs_that_share_a_number_stay_apart():
    bench = Bench(
        railway(run("am", EAST, "08:00", number="9"), run("pm", EAST, "15:00", number="9"))
    )
    bench.settle(report("9", "arrived", "DDD", "08:50"))
    bench.tick("15:00")
    bench.settle(report("9", "departed", "AAA", "15:07"))
    opened = [(d.train, d.delay_s) for d in bench.disruptions() if d.type == "train_late"]
    assert (opened[0], opened[-1]) == (("am", 1200), ("pm", 420))


def test_a_run_that_changes_its_number_stays_whole():
    train, calls = run("r", EAST, "08:00", number="10")
    calls[2] = calls[2].replace(number="11")
    bench = Bench(railway((train, calls)))
    bench.settle(report("10", "departed", "AAA", "08:10"), report("11", "passed", "C", "08:40"))
    opened, updated = bench.disruptions()
    assert (updated.id, updated.text) == (opened.id, "Train 11 is 20 min late at Cell")


def test_a_run_that_passes_a_place_twice_is_at_the_right_visit():
    bench = Bench(railway(run("1", ["AAA", "B", "C", "B", "AAA"], "08:00")))
    bench.settle(report("1", "departed", "AAA", "08:15"), report("1", "passed", "B", "08:25"))
    bench.settle(report("1", "passed", "C", "08:35"), report("1", "passed", "B", "08:45"))
    assert [d.delay_s for d in bench.disruptions()] == [900]


@pytest.mark.parametrize(
    ("place", "next_place", "late_at", "rest"),
    [
        ("C", None, ("AAA", "08:10"), ["AAA-B", "B", "B-C", "C"]),
        ("AAA", "B", ("B", "08:20"), ["B-C", "C", "C-DDD", "DDD"]),
        ("B", "C", ("AAA", "08:10"), ["AAA-B", "B"]),
        ("B", "C", ("C", "08:30"), ["C-DDD", "DDD"]),
    ],
)
def test_the_rest_of_a_run_that_is_cancelled_in_part_still_runs(place, next_place, late_at, rest):
    bench = alone()
    bench.feed(report("1", "cancelled", place, "07:55", next_place=next_place))
    bench.settle(report("1", "departed", *late_at))
    assert [step.section for step in train_in(bench.requests()[-1], "1").run] == rest


def test_a_train_that_ends_early_is_not_missed():
    bench = alone()
    bench.feed(report("1", "cancelled", "B", "07:59"), report("1", "departed", "AAA", "08:00"))
    bench.feed(report("1", "arrived", "B", "08:10"))
    bench.tick("12:00")
    assert bench.outputs == []


@pytest.mark.parametrize(
    ("event", "reason"),
    [
        (report("1", "passed", "nowhere", "08:10"), "unknown_place"),
        (SectionStatus(section="?", status="blocked", time=at("08:10")), "unknown_place"),
        (
            SectionStatus(section="B", tracks=["9"], status="open", time=at("08:10")),
            "unknown_track",
        ),
        (YardStatus(yard="?", status="closed", time=at("08:10")), "unknown_place"),
        (WarehouseStatus(warehouse="?", free_tonnes=0, time=at("08:10")), "unknown_warehouse"),
        (LocomotiveStatus(locomotive="?", status="failed", time=at("08:10")), "unknown_locomotive"),
    ],
)
def test_what_the_railway_does_not_know_is_counted_and_changes_nothing(event, reason):
    bench = alone()
    before = bench.detector.dump(bench.states["main"])
    bench.feed(event)
    assert bench.unmatched() == [reason]
    assert bench.detector.dump(bench.states["main"]) == before


def test_a_silent_feed_is_one_disruption_and_not_one_for_each_train():
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", ["EEE", "C"], "08:00")))
    bench.feed(report("1", "departed", "AAA", "08:00"), report("2", "departed", "EEE", "08:00"))
    bench.feed(YardStatus(yard="DDD", status="open", time=at("08:25")))
    bench.tick("09:00")
    (silent,) = bench.disruptions()
    assert (silent.type, silent.started, silent.time) == ("feed_silent", at("08:00"), at("08:31"))
    bench.settle(report("2", "arrived", "C", "08:10", reported_at=at("09:01")))
    assert ("feed_silent", "cleared") in bench.story()


def test_a_quiet_night_is_not_a_silent_feed_but_a_quiet_morning_is():
    bench = Bench(railway(run("1", EAST, "20:00"), run("2", EAST, "06:00", day=1)))
    bench.feed(report("1", "arrived", "DDD", "20:30"))
    assert bench.tick("06:00", day=1) == []
    bench.tick("06:35", day=1)
    assert bench.story() == [("feed_silent", "opened")]


@pytest.mark.parametrize("position_in_feed", [0, 1, 2])
def test_one_absurd_time_does_not_wreck_the_clock(position_in_feed):
    events = [report("1", "departed", "AAA", "08:00"), report("1", "passed", "B", "08:20")]
    sane, wrecked = alone(), alone()
    sane.settle(*events)
    absurd = report("1", "passed", "C", "08:00", day=20_000)
    wrecked.feed(*events[:position_in_feed], absurd, absurd)
    wrecked.settle(*events[min(position_in_feed, 1) :])
    assert wrecked.disruptions() == sane.disruptions() != []
    assert set(wrecked.unmatched()) == {"ahead_of_clock"}


def test_a_leap_in_time_that_a_second_report_bears_out_loses_nothing():
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", EAST, "08:00", day=5)))
    bench.feed(report("1", "arrived", "DDD", "08:30"))
    bench.feed(report("2", "departed", "AAA", "08:10", day=5))
    bench.feed(report("2", "passed", "B", "08:20", day=5))
    assert [(d.train, d.time) for d in bench.disruptions()] == [("2", at("08:10", day=5))]


def test_a_repeat_after_the_run_is_forgotten_does_not_bring_it_back():
    bench, late = alone(), report("1", "arrived", "DDD", "09:00")
    bench.settle(late)
    bench.tick("09:00", day=1)
    bench.feed(late)
    bench.tick("10:00", day=1)
    assert bench.story() == [("train_late", "opened"), ("train_late", "cleared")]
    assert bench.unmatched() == ["too_old"]


def test_two_absurd_times_in_a_row_do_not_bear_each_other_out():
    bench = alone()
    bench.feed(report("1", "departed", "AAA", "08:00"))
    bench.feed(*(report("1", "passed", "B", clock, day=700) for clock in ("08:10", "08:11")))
    assert bench.detector.now(bench.states["main"]) == at("08:00")


def test_a_missing_arrival_does_not_leave_two_trains_facing_each_other_on_one_track():
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", WEST, "08:10")))
    bench.settle(report("1", "departed", "B", "08:16"), report("2", "departed", "C", "08:27"))
    assert [train_in(bench.requests()[-1], name).run[0].section for name in "12"] == ["C", "B-C"]
    bench.answer_all()
    assert all(answer.plan.found for answer in bench.answers.values())
