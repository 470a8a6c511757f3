"""Blocked sections, troubled yards and full warehouses."""

from tests.unit.detector_core.freight import warehouses, yards
from tests.unit.detector_core.railways import (
    EAST,
    Bench,
    at,
    meeting,
    railway,
    report,
    run,
    train_in,
)
from turnout.contracts.events import SolveRequest
from turnout.contracts.feeds import SectionStatus, ShipmentAtYard, WarehouseStatus, YardStatus


def blocked(clock, section="B-C", **more):
    return SectionStatus(section=section, status="blocked", time=at(clock), **more)


def room(warehouse, tonnes, clock):
    return WarehouseStatus(warehouse=warehouse, free_tonnes=tonnes, time=at(clock))


def test_a_blockage_is_planned_round_and_cleared_when_the_line_opens():
    bench = Bench(meeting())
    bench.settle(blocked("07:50", until=at("09:00")), blocked("07:55", until=at("09:00")))
    (request,) = bench.requests()
    (blockage,) = request.problem.blockages
    assert (blockage.section, blockage.end) == ("B-C", at("09:00"))
    bench.settle(SectionStatus(section="B-C", status="open", time=at("07:58")))
    assert [d.text for d in bench.disruptions()] == [
        "Bro–Cell is blocked until 09:00",
        "Bro–Cell is open again",
    ]


def test_a_request_is_what_its_solver_will_read_though_its_steps_are_not_validated():
    bench = Bench(meeting())
    bench.settle(blocked("07:50", until=at("09:00")))
    (request,) = bench.requests()
    text = request.model_dump_json()
    read = SolveRequest.model_validate_json(text)
    assert (read.problem, read.model_dump_json()) == (request.problem, text)


def test_a_blockage_that_no_train_meets_needs_no_plan_until_one_comes_into_view():
    bench = Bench(meeting())
    bench.settle(blocked("02:00", until=at("12:00")))
    assert (len(bench.disruptions()), bench.requests()) == (1, [])
    bench.tick("07:59")
    assert [len(request.problem.trains) for request in bench.requests()] == [1, 2]


def test_a_blockage_that_outlives_its_forecast_is_planned_again():
    bench = Bench(meeting())
    bench.settle(blocked("07:50", until=at("08:15")))
    bench.tick("08:17")
    assert [r.problem.blockages[0].end for r in bench.requests()] == [at("08:15"), at("08:30")]


def test_tracks_are_blocked_and_opened_one_by_one():
    bench = Bench(meeting())
    bench.settle(blocked("07:50", "C"))
    bench.settle(SectionStatus(section="C", tracks=["1"], status="open", time=at("07:55")))
    assert bench.disruptions()[-1].text == "Track 2 of Cell is blocked"
    assert bench.requests()[-1].problem.blockages[0].tracks == ["2"]


def test_trains_that_started_before_the_feed_are_taken_to_be_on_time():
    bench = Bench(meeting())
    bench.settle(blocked("08:05"))
    first = train_in(bench.requests()[0], "1").run[0]
    assert (first.section, first.entered) == ("AAA-B", at("08:00"))


def test_a_train_that_waits_in_front_of_a_blockage_is_no_second_disruption():
    bench = Bench(railway(run("1", EAST, "08:00"), config={"thresholds": {"feed_silent_s": 7200}}))
    bench.feed(blocked("08:05", until=at("09:00")), report("1", "arrived", "B", "08:10"))
    bench.tick("08:55")
    assert bench.story() == [("section_blocked", "opened")]


def test_a_train_that_waits_for_hours_in_front_of_a_closed_yard_is_not_given_up():
    def closed(clock, until):
        return YardStatus(yard="DDD", status="closed", time=at(clock), until=at(until))

    bench = Bench(railway(run("1", EAST, "08:00")))
    bench.feed(closed("08:15", "13:00"), report("1", "arrived", "C", "08:20"))
    bench.tick("12:00")
    bench.settle(closed("12:00", "14:00"))
    latest = bench.requests()[-1]
    assert (latest.problem.closures[0].end, train_in(latest, "1").run[0].section) == (
        at("14:00"),
        "C",
    )


def test_a_closed_yard_asks_for_a_timetable_and_a_rerouting():
    bench = Bench(yards())
    bench.feed(report("1", "departed", "AAA", "08:00", shipments=["s"]))
    bench.settle(YardStatus(yard="DDD", status="closed", time=at("08:02"), until=at("14:00")))
    (closed,) = bench.disruptions()
    (timetable,), (rerouting,) = bench.requests("timetable"), bench.requests("rerouting")
    assert timetable.disruption == rerouting.disruption == closed.id
    assert timetable.problem.closures[0].end == rerouting.problem.outages[0].end == at("14:00")
    (candidate,) = rerouting.problem.candidates
    assert [(o.terminal, o.arrival) for o in candidate.options] == [("EEE", at("08:30"))]
    assert rerouting.problem.shipments[0].aboard == candidate.train == "1"


def test_shipments_are_where_the_feeds_last_put_them():
    bench = Bench(yards())
    left_behind = [ShipmentAtYard(id="s", cars=12, sorted=True)]
    bench.settle(
        report("1", "departed", "AAA", "08:00", shipments=["s"]),
        YardStatus(yard="AAA", status="open", time=at("08:01"), shipments=left_behind),
        YardStatus(yard="DDD", status="slowed", cars_per_h=5, time=at("08:02")),
    )
    problem = bench.requests("rerouting")[0].problem
    assert {(s.cars, s.aboard, s.sorted) for s in problem.shipments} == {
        (18, "1", False),
        (12, None, True),
    }
    assert problem.outages[0].cars_per_h == 5
    assert bench.story() == [("yard_slowed", "opened")]


def test_a_backlog_that_a_yard_cannot_clear_holds_its_trains_on_the_way():
    def backlog(cars, clock):
        return YardStatus(yard="DDD", status="open", backlog_cars=cars, time=at(clock))

    bench = Bench(yards())
    bench.settle(backlog(350, "07:50"))
    assert bench.outputs == []
    bench.settle(backlog(410, "08:00"))
    assert bench.disruptions()[0].text == "Dal has a backlog of 410 cars: 6 h 50 min of work"
    admitted = train_in(bench.requests("timetable")[0], "1").run[-1].not_before
    assert at("08:50") <= admitted < at("08:51")
    assert len(bench.requests("rerouting")) == 1
    bench.settle(backlog(350, "08:05"))
    assert bench.disruptions()[-1].state != "cleared"
    bench.settle(backlog(200, "08:10"))
    assert bench.story()[-1] == ("yard_backlog", "cleared")


def test_a_yard_with_room_for_its_backlog_is_relieved_without_holding_trains():
    bench = Bench(yards(thresholds={"hold_backlog_s": 24 * 3600}))
    bench.settle(YardStatus(yard="DDD", status="open", backlog_cars=410, time=at("08:00")))
    assert bench.story() == [("yard_backlog", "opened")]
    assert len(bench.requests("rerouting")) == 1
    assert train_in(bench.requests("timetable")[0], "1").run[-1].not_before is None


def test_a_warehouse_is_full_only_for_a_lot_that_is_still_on_its_way():
    bench = Bench(warehouses())
    bench.settle(room("mill", 600, "07:00"), room("store", 0, "07:00"))
    assert bench.outputs == []
    bench.settle(report("1", "arrived", "C", "08:20"), room("mill", 0, "08:20"))
    assert bench.outputs == []


def test_an_intercepted_lot_clears_the_disruption_and_takes_up_its_new_room():
    bench = Bench(warehouses())
    bench.settle(report("1", "departed", "AAA", "08:00"), room("mill", 100, "08:01"))
    (train,) = bench.requests("redirection")[0].problem.trains
    assert (train.route, train.next_stop) == (["store", "mill"], "store")
    bench.answer_all()
    assert bench.story() == [("warehouse_full", "opened"), ("warehouse_full", "cleared")]
    assert len(bench.requests()) == 1
    bench.settle(room("store", 500, "08:05"))
    assert bench.requests()[-1].problem.trains[0].lots[0].destination == "store"


def test_a_redirected_train_gets_a_path_to_its_new_warehouse():
    bench = Bench(warehouses())
    bench.settle(room("store", 0, "07:50"), room("mill", 0, "07:50"))
    bench.answer_all()
    redirection, timetable = bench.requests()
    assert timetable.caused_by == f"plan-{redirection.id}"
    assert timetable.disruption == redirection.disruption
    places = [step.section for step in train_in(timetable, "1").run[::2]]
    assert places == ["AAA", "B", "C", "DDD", "C", "EEE"]
