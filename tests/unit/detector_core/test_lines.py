"""Blocks and directions in a problem, and the trains that a problem leaves out."""

from dataclasses import replace

from tests.unit.detector_core.railways import (
    AUTOMATIC,
    EAST,
    WEST,
    Bench,
    at,
    railway,
    report,
    run,
    step_of,
    train_in,
)
from turnout.contracts.feeds import SectionStatus


def main_line(*runs, wrong_way_s=120, **more):
    """Double track with a direction, and four blocks on each line."""
    base = railway(*runs, line_tracks=2, **more)
    directions = {"1": "forward", "2": "backward"}
    return replace(
        base,
        sections=[s.replace(blocks=4) if s.type == "line" else s for s in base.sections],
        tracks=[
            t.replace(direction=directions[t.track], wrong_way_s=wrong_way_s)
            if "-" in t.section
            else t
            for t in base.tracks
        ],
    )


def test_trains_that_follow_at_a_headway_are_no_conflict_until_one_catches_up():
    for leaves, conflicts in (("08:02:30", 0), ("08:04:50", 1)):
        bench = Bench(main_line(run("1", EAST, "08:00"), run("2", EAST, "08:06")))
        bench.settle(report("1", "departed", "AAA", leaves))
        assert len(bench.disruptions()) == conflicts


def test_trains_on_one_line_are_in_its_blocks_in_the_order_in_which_they_entered():
    bench = Bench(main_line(run("1", EAST, "08:00"), run("2", EAST, "08:04"), config=AUTOMATIC))
    bench.settle(report("1", "departed", "AAA", "08:00"))
    bench.settle(report("2", "departed", "AAA", "08:04"))
    halt = {"next_place": "B", "fraction": 0.6, "speed_kmh": 0, "until": at("08:40")}
    bench.tick("08:12")
    bench.settle(report("1", "between", "AAA", "08:12", **halt))
    request = bench.requests()[-1]
    first, second = (train_in(request, name).run[0] for name in "12")
    assert (first.section, first.track, second.section) == ("AAA-B#3", "1", "AAA-B#2")
    assert request.problem.format_version == 2
    bench.answer_all()
    plan = bench.in_force("timetable")
    assert step_of(plan, "2", "AAA-B#3").enter > step_of(plan, "1", "AAA-B#3").leave >= at("08:40")


def test_a_blocked_track_gives_single_line_working_unless_the_other_is_one_way():
    for wrong_way_s, track in ((120, "2"), ("never", "1")):
        line = main_line(run("1", EAST, "08:00"), wrong_way_s=wrong_way_s, config=AUTOMATIC)
        bench = Bench(line)
        shut = {"status": "blocked", "tracks": ["1"], "until": at("10:00")}
        bench.settle(SectionStatus(section="B-C", time=at("07:50"), **shut))
        bench.answer_all()
        assert step_of(bench.in_force("timetable"), "1", "B-C#1").track == track


def test_a_train_that_is_left_out_keeps_its_track():
    bench = Bench(railway(run("1", EAST, "08:00"), run("far", WEST, "09:30")))
    bench.settle(report("1", "departed", "AAA", "08:10"))
    problem = bench.requests()[0].problem
    kept = {b.section: (b.train, b.start, b.end) for b in problem.blockages}
    assert [train.id for train in problem.trains] == ["1"]
    assert kept["B-C"] == ("far", at("09:39:30"), at("09:50:30"))


def test_a_train_that_stands_early_at_its_origin_keeps_its_track_from_then():
    bench = Bench(railway(run("1", EAST, "08:00"), run("early", ["C", "EEE"], "10:00")))
    bench.settle(report("early", "arrived", "C", "08:00", track="1"))
    bench.settle(report("1", "departed", "AAA", "08:10"))
    bench.answer_all()
    assert step_of(bench.answers[bench.requests()[-1].id].plan, "1", "C").track == "2"


def test_a_plan_with_too_many_trains_takes_the_earliest_and_says_until_when_it_holds():
    runs = (run(str(n), EAST, f"{8 + n // 4:02}:{n % 4 * 15:02}") for n in range(8))
    bench = Bench(railway(*runs, config={"timetable": {"most_trains": 3}}))
    bench.settle(report("0", "departed", "AAA", "08:10"))
    bench.answer_all()
    (answer,) = bench.answers.values()
    assert [train.id for train in answer.plan.trains] == ["0", "1", "2"]
    assert answer.plan.valid_until == at("08:45")
    assert "holds until 08:45" in " ".join(answer.plan.warnings)


def test_a_reversal_keeps_its_published_dwell():
    bench = Bench(railway(run("1", ["AAA", "B", "AAA"], "08:00", waits={"B": 10})))
    bench.settle(report("1", "departed", "AAA", "08:20"))
    reversal = train_in(bench.requests()[0], "1").run[1]
    assert (reversal.section, reversal.min_s, reversal.must_stop) == ("B", 600, True)
