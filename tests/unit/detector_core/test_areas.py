"""Trains that cross from one dispatch area into another."""

from tests.unit.detector_core.railways import (
    AUTOMATIC,
    EAST,
    Bench,
    at,
    railway,
    report,
    run,
    train_in,
)
from turnout.contracts.events import PlanState
from turnout.contracts.feeds import SectionStatus

AREAS = {"areas": {"west": ["AAA", "B"], "east": ["C", "DDD", "EEE"]}}


def two_areas(**config):
    runs = run("1", EAST, "08:00"), run("local", ["EEE", "C"], "08:00")
    return Bench(railway(*runs, config={**AREAS, **config}))


def test_a_report_goes_to_the_areas_of_its_run_and_to_no_other():
    route = two_areas().detector.route
    assert route(report("1", "departed", "AAA", "08:00")) == ("west", "east")
    assert route(report("local", "departed", "EEE", "08:00")) == ("east",)
    assert route(report("unknown", "departed", "unknown", "08:00")) == ("west",)


def test_a_late_train_is_one_disruption_and_each_area_plans_its_own_part():
    bench = two_areas()
    bench.settle(report("1", "departed", "AAA", "08:15"))
    west, east = bench.requests()
    assert [step.section for step in train_in(west, "1").run] == ["AAA-B", "B", "B-C"]
    entry = train_in(east, "1").run[0]
    assert (entry.section, entry.not_before) == ("C", at("08:35"))
    bench.settle(report("1", "passed", "C", "08:45"), report("1", "arrived", "DDD", "08:55"))
    bench.tick("09:10")
    assert [(d.state, d.area) for d in bench.disruptions()] == [
        (state, "west") for state in ("opened", "updated", "cleared")
    ]
    assert west.disruption == east.disruption == bench.disruptions()[0].id


def test_an_area_plans_for_a_train_as_its_neighbours_plan_delivers_it():
    for state_first in (False, True):
        bench = two_areas(**AUTOMATIC)
        west = SectionStatus(section="B-C", status="blocked", time=at("07:50"), until=at("09:00"))
        bench.settle(west)
        (request,) = bench.requests()
        if state_first:
            word = {"plan": f"plan-{request.id}", "request": request.id, "time": request.time}
            bench.feed(PlanState(kind="timetable", area="west", state="in_force", **word))
        bench.answer_all()
        assert bench.requests() == [request]
        bench.settle(west.replace(section="C-DDD", time=at("07:55"), until=at("09:30")))
        assert train_in(bench.requests()[-1], "1").run[0].not_before == at("09:10")
