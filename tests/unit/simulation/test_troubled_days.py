from datetime import date, timedelta

import pytest

from tests.benchmarks.small_railways import small_railway
from tests.unit.simulation.railways import at, minutes, run_out, runs, single_line
from turnout.railway import Catalogue
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.incidents import (
    Cancellation,
    Detour,
    ExtraTrain,
    Misreport,
    TrackFault,
    TrainFailure,
)
from turnout_feeds.simulation.many_days import copy_of, days_of, late_changes
from turnout_feeds.simulation.troubled_days import troubled_incidents

RAILWAY = single_line(("1", "ABCD", 60), ("2", "DCBA", 100))


def told(incident, train="1"):
    events = run_out(Simulation(RAILWAY, incidents=[incident]))
    return [(e.event, e.place) for e in events if getattr(e, "train", None) == train]


def statuses(*incidents):
    events = run_out(Simulation(RAILWAY, incidents=incidents))
    return [(minutes(e.time), e.status, e.id) for e in events if e.type == "section_status"]


def test_a_failed_train_holds_its_line_until_it_is_removed():
    failure = TrainFailure("1", "BC", timedelta(minutes=90), cause="engine failure")
    assert told(failure)[2:] == [("between", "B"), ("cancelled", "B"), ("removed", "B")]
    assert runs(Simulation(RAILWAY, incidents=[failure]))["2"]["BC"] == pytest.approx(164.5, abs=1)


def test_a_cancelled_train_may_run_after_all():
    failure = TrainFailure("1", "AB", timedelta(minutes=9), runs_again=True, cause="")
    assert [event for event, _ in told(failure)][1:4] == ["between", "cancelled", "between"]
    assert told(Cancellation("1", at(59), cause="")) == [("cancelled", "A")]
    again = Cancellation("1", at(59), runs_again=True, reinstated=at(59.5), cause="")
    assert [event for event, _ in told(again)][:3] == ["cancelled", "reinstated", "departed"]


def test_an_announced_outage_is_told_beforehand_and_may_be_called_off():
    work = {"announced": at(60), "cause": "track work"}
    assert (
        runs(Simulation(RAILWAY, incidents=[TrackFault("BC", at(68), at(80), **work)]))["1"]["BC"]
        == 80
    )
    off = TrackFault("BC", at(68), at(80), called_off=True, **work)
    assert statuses(off) == [(60, "blocked", None), (64, "open", None)]
    assert runs(Simulation(RAILWAY, incidents=[off]))["1"]["BC"] == 70


def test_the_end_of_one_outage_does_not_hide_another():
    def both(*ids):
        spans = ((60, 70), (65, 90))
        faults = (
            TrackFault("BC", *map(at, s), id=i, cause="") for s, i in zip(spans, ids, strict=True)
        )
        return statuses(*faults)[2:]

    assert both("a", "b") == [(70, "open", "a"), (90, "open", "b")]
    assert both(None, None) == [(70, "open", None), (70, "blocked", None), (90, "open", None)]


def test_reports_are_lost_false_or_stamped_fast():
    assert ("passed", "B") not in told(Misreport("1", "B", "lost", cause=""))
    assert told(Misreport("1", "A", "false", cause=""))[1:3] == [("arrived", "D"), ("passed", "B")]
    events = run_out(Simulation(RAILWAY, incidents=[Misreport("1", "B", "fast", cause="")]))
    assert [minutes(event.time) for event in events[:3]] == [60, 90, 80]


def test_an_unscheduled_train_runs_like_any_other():
    extra = ExtraTrain(copy_of(RAILWAY.runs["1"], "9", timedelta(hours=2)), cause="")
    assert told(extra, "9") == told(extra, "1")


def test_a_detour_leaves_the_route_and_rejoins_it():
    railway = small_railway(2)
    (detour,) = (each for each in troubled_incidents(railway, 2) if isinstance(each, Detour))
    way = list(runs(Simulation(railway, incidents=[detour]))[detour.train])
    route = [call.place for call in railway.runs[detour.train].calls]
    assert set(detour.places[1:-1]) <= set(way) - set(route)
    assert way[-1] == route[-1]


@pytest.mark.parametrize("seed", range(40))
def test_a_troubled_day_comes_to_an_end(seed):
    railway = small_railway(seed)
    simulation = Simulation(railway, seed, incidents=troubled_incidents(railway, seed))
    run_out(simulation)
    assert len(simulation.outcome().trains) == len(railway.runs) + 1


def test_many_days_add_a_fifth_of_the_trains_by_schedules_that_fit():
    daily = small_railway(1, daily=True)
    railway = days_of(daily, date(2026, 3, 25), 10)
    simulation = Simulation(railway, incidents=list(late_changes(railway, 1)))
    events = simulation.advance(simulation.now + timedelta(days=11))
    changes, catalogue = [e for e in events if e.type == "schedule"], Catalogue(daily)
    assert all(catalogue.apply(change).runs for change in changes)
    added, ran = (
        sum(not c.withdrawn for c in changes),
        [t for t in simulation.outcome().trains if t.run],
    )
    assert added / len(ran) == pytest.approx(0.2, abs=0.01)
    assert len(ran) == 70 + added - sum(c.withdrawn for c in changes) < 70 + added
    assert {e.train for e in events if e.type == "train_position"} >= set(daily.recurring)
