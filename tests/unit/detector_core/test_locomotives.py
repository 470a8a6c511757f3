"""Locomotives that fail, or will miss a train or an inspection."""

from tests.unit.detector_core.freight import locomotive, shuttle
from tests.unit.detector_core.railways import AUTOMATIC, EAST, WEST, Bench, at, railway, report, run
from turnout.contracts.feeds import LocomotiveStatus
from turnout.railway.rows import DutyRow


def told(bench):
    return [(d.state, d.text) for d in bench.disruptions() if d.locomotive]


def hauler(plan, task):
    return next(
        e.id for e in plan.locomotives if task in (getattr(d, "task", "") for d in e.duties)
    )


def test_a_turn_round_that_absorbs_the_delay_raises_nothing():
    bench = Bench(shuttle())
    bench.settle(report("1", "departed", "AAA", "08:20"))
    assert (told(bench), bench.requests("locomotive")) == ([], [])


def test_a_locomotive_that_will_miss_its_next_train_is_replaced():
    bench = Bench(shuttle())
    bench.settle(report("1", "departed", "AAA", "08:40"))
    (request,) = bench.requests("locomotive")
    own = request.problem.locomotives[0]
    assert (own.station, own.ready) == ("DDD", at("09:10"))
    assert [task.id for task in request.problem.tasks] == ["2"]
    bench.answer_all()
    assert hauler(bench.in_force("locomotive"), "2") == "spare"
    assert told(bench) == [
        ("opened", "Locomotive L1 will be 20 min late for train 2 from Dal at 09:00"),
        ("cleared", "Locomotive L1 can work its roster"),
    ]


def test_a_locomotive_that_reaches_the_depot_after_its_shift_misses_its_inspection():
    bench = Bench(shuttle(inspection=at("08:31")))
    bench.settle(report("1", "departed", "AAA", "08:04"))
    assert told(bench) == []
    bench.settle(report("1", "passed", "B", "08:25"))
    assert told(bench) == [("opened", "Locomotive L1 will miss its inspection at 08:31")]
    assert len(bench.requests("locomotive")) == 1


def test_a_delay_that_runs_past_the_inspection_interval_is_noticed():
    bench = Bench(shuttle(inspection_interval_h=9.75))
    bench.feed(report("1", "arrived", "DDD", "08:30"))
    bench.settle(report("2", "arrived", "DDD", "08:50", until=at("09:30")))
    assert [d.type for d in bench.disruptions() if d.locomotive] == ["locomotive_inspection"]


def test_a_failure_needs_a_plan_only_if_the_repair_comes_too_late():
    def failure(until):
        return LocomotiveStatus(locomotive="L1", status="failed", time=at("08:35"), until=at(until))

    quick, slow = Bench(shuttle()), Bench(shuttle())
    quick.settle(failure("08:45"))
    slow.settle(failure("12:00"))
    assert quick.story() == slow.story() == [("locomotive_failed", "opened")]
    assert quick.requests() == []
    assert slow.requests("locomotive")[0].problem.locomotives[0].ready == at("12:00")
    slow.settle(LocomotiveStatus(locomotive="L1", status="available", time=at("08:40")))
    assert slow.story()[-1] == ("locomotive_failed", "cleared")


def test_the_locomotive_that_a_train_really_leaves_with_takes_over_the_roster():
    bench = Bench(shuttle())
    bench.feed(report("1", "arrived", "DDD", "08:30"))
    bench.feed(report("2", "departed", "DDD", "09:00", locomotives=["spare"]))
    bench.settle(LocomotiveStatus(locomotive="L1", status="failed", time=at("09:01")))
    places = {
        engine.id: (engine.station, engine.handover.station)
        for engine in bench.requests("locomotive")[0].problem.locomotives
    }
    assert places == {"L1": ("DDD", "DDD"), "spare": ("AAA", "AAA")}


def test_duties_beyond_the_horizon_are_left_out_and_go_with_the_handover():
    runs = [
        run(f"{way}{day}", places, start, day=day)
        for day in range(6)
        for way, places, start in (("e", EAST, "08:00"), ("w", WEST, "09:00"))
    ]
    ends = {
        "handover_time": at("23:00", 6),
        "next_inspection": at("23:00", 6),
        "inspection_interval_h": 500,
    }
    bench = Bench(
        railway(
            *runs,
            line_tracks=2,
            config={**AUTOMATIC, "locomotive": {"acceptance": "automatic", "horizon_s": 7200}},
            locomotives=[
                locomotive("L1", "AAA", "AAA", **ends),
                locomotive("spare", "DDD", "DDD", **ends),
            ],
            rosters=[DutyRow(locomotive="L1", train=train.id) for train, _ in runs],
        )
    )
    bench.settle(report("e0", "departed", "AAA", "08:40"))
    problem = bench.requests("locomotive")[0].problem
    assert ([task.id for task in problem.tasks], problem.locomotives[0].handover.time) == (
        ["w0"],
        at("08:00", 1),
    )
    bench.answer_all()
    bench.tick("08:00", day=1)
    bench.settle(report("e1", "departed", "AAA", "08:40", day=1))
    assert told(bench)[-1][1].startswith("Locomotive spare will be 20 min late for train w1")
