from dataclasses import replace
from datetime import timedelta
from random import Random

import pytest

from tests.unit.simulation.railways import (
    at,
    calls,
    crowded_railway,
    minutes,
    network,
    obey,
    run_out,
    runs,
    single_line,
    timetable_plan,
)
from tests.unit.simulation.rules import broken_rules
from turnout.contracts.rerouting import RerouteDecision, ReroutingPlan
from turnout.railway import Railway
from turnout.railway.rows import TrackRow
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.deadlock import DeadlockGuard
from turnout_feeds.simulation.incidents import TrackFault, TrainFault, YardOutage


def late_start(train, origin, delay):
    return TrainFault(train, origin, timedelta(minutes=delay), cause="late start")


def test_an_undisturbed_train_keeps_its_published_times():
    simulation = Simulation(single_line(("1", "ABCD", 60)), incidents=[])
    reports = [(e.event, e.place, minutes(e.time)) for e in run_out(simulation)]
    assert reports == [
        ("departed", "A", 60),
        ("passed", "B", 70),
        ("passed", "C", 80),
        ("arrived", "D", 90),
    ]


def test_without_a_plan_the_train_that_waited_longest_goes_first():
    railway = single_line(("1", "ABCD", 60), ("later", "ABCD", 66), ("sooner", "ABCD", 63))
    entered = runs(Simulation(railway, incidents=[]))
    assert entered["1"]["AB"] < entered["sooner"]["AB"] < entered["later"]["AB"]


def test_knock_on_delay_is_what_other_trains_add():
    railway = single_line(("1", "AB", 60), ("2", "AB", 80))
    simulation = Simulation(railway, incidents=[late_start("1", "A", 19)])
    run_out(simulation)
    first, second = simulation.outcome().trains
    assert first.delay_s > 15 * 60
    assert first.knock_on_s == 0
    assert second.knock_on_s == second.delay_s > 4 * 60


def test_a_train_waits_out_a_blockage_in_a_station():
    fault = TrackFault("CD", at(65), at(200), cause="broken rail", misjudged=0.8)
    simulation = Simulation(single_line(("1", "ABCD", 60)), incidents=[fault])
    statuses = [e for e in run_out(simulation) if e.type == "section_status"]
    assert [(e.status, e.until and minutes(e.until)) for e in statuses] == [
        ("blocked", 173),
        ("blocked", 200),
        ("open", None),
    ]
    assert runs(simulation)["1"]["CD"] == 200
    assert simulation.outcome().knock_on_delay_h == 0


def test_trains_held_for_a_closed_yard_leave_a_way_for_the_others():
    railway = single_line(*[(n, "ABCD", 15 * int(n)) for n in "1234"], ("5", "ABE", 120))
    closure = YardOutage("D", at(20), at(400), cause="derailment")
    entered = runs(Simulation(railway, incidents=[closure]))
    assert entered["5"]["E"] == 140
    assert min(entered[train]["D"] for train in "1234") == pytest.approx(400, abs=0.1)


def test_a_train_that_must_wait_avoids_a_track_on_which_it_may_not_stop():
    railway = single_line(("1", "ABCD", 60))
    tracks = [
        TrackRow(section="B", track="1", stopping=["passenger"])
        if (track.section, track.track) == ("B", "1")
        else track
        for track in railway.tracks
    ]
    fault = TrackFault("BC", at(65), at(100), cause="signal fault")
    simulation = Simulation(replace(railway, tracks=tracks), incidents=[fault])
    assert [e.track for e in run_out(simulation) if getattr(e, "place", "") == "B"] == ["2", "2"]


def test_a_plan_sets_the_order_the_tracks_and_the_holds():
    simulation = Simulation(single_line(("1", "ABC", 60), ("2", "ABC", 62)), incidents=[])
    first = [("A", None, 62), ("AB", "1", 62), ("B", "2", 72), ("BC", "1", 95), ("C", "1", 103)]
    # Sooner than the other can have cleared the line, so that only the order holds it back.
    second = [("A", None, 60), ("AB", "1", 63), ("B", "1", 83), ("BC", "1", 104), ("C", "1", 112)]
    obey(simulation, timetable_plan(**{"2": first, "1": second}))
    entered = runs(simulation)
    assert (entered["2"]["AB"], entered["2"]["BC"]) == (62, 95)
    assert entered["1"]["AB"] == 72.5
    assert [train.run[2].track for train in simulation.outcome().trains] == ["1", "2"]


@pytest.mark.parametrize(("delay", "departure"), [(10, 82), (300, 91)])
def test_a_train_waits_only_so_long_for_one_that_a_plan_puts_first(delay, departure):
    railway = single_line(("1", "AB", 63), ("2", "AB", 60))
    simulation = Simulation(railway, incidents=[late_start("1", "A", delay)])
    plan = {"1": [("A", None, 63), ("AB", "1", 63)], "2": [("A", None, 60), ("AB", "1", 71)]}
    obey(simulation, timetable_plan(**plan))
    assert runs(simulation)["2"]["AB"] == pytest.approx(departure, abs=0.7)


def test_a_new_plan_lifts_the_holds_of_the_old():
    simulation = Simulation(single_line(("1", "AB", 60)), incidents=[])
    obey(simulation, timetable_plan(**{"1": [("A", None, 60), ("AB", "1", 300)]}))
    simulation.advance(at(100))
    obey(simulation, timetable_plan())
    assert runs(simulation)["1"]["AB"] == pytest.approx(100, abs=0.1)


def test_a_rerouted_train_takes_the_way_that_a_timetable_plan_gives_it():
    layout = network({"A": 0, "B": 2, "C": 2, "D": 0, "E": 0}, ["AB", "BD", "BE", "BC", "CE"])
    simulation = Simulation(Railway(**layout, timetable=calls("1", "ABD", 60)), incidents=[])
    decision = RerouteDecision(train="1", terminal="E", arrival=at(80))
    obey(simulation, ReroutingPlan(status="optimal", trains=[decision]))
    way = ["A", "AB", "B", "BC", "C", "CE", "E"]
    obey(simulation, timetable_plan(**{"1": [(section, None, 60) for section in way]}))
    obey(simulation, timetable_plan(**{"1": [(s, None, 60) for s in ["A", "AB", "B", "BD", "D"]]}))
    assert list(runs(simulation)["1"]) == way


def test_a_rerouted_train_keeps_its_times_until_it_turns_off():
    simulation = Simulation(single_line(("1", "DCBA", 60)), incidents=[])
    decision = RerouteDecision(train="1", terminal="E", arrival=at(90))
    obey(simulation, ReroutingPlan(status="optimal", trains=[decision]))
    entered = runs(simulation)["1"]
    assert (entered["B"], list(entered)[-1]) == (80, "E")


@pytest.mark.parametrize("seed", range(25))
def test_a_crowded_railway_keeps_every_rule_and_clears(seed):
    railway = crowded_railway(seed)
    simulation = Simulation(railway, seed)
    run_out(simulation)
    assert broken_rules(railway, simulation) == []


def test_such_a_railway_would_deadlock_without_the_guard(monkeypatch):
    monkeypatch.setattr(DeadlockGuard, "_search", lambda *_: [])
    simulation = Simulation(crowded_railway(0), incidents=[])
    simulation.advance(at(600))
    arrived = simulation.outcome().trains
    simulation.advance(at(900))
    assert not simulation.finished
    assert simulation.outcome().trains == arrived


@pytest.mark.parametrize("seed", range(25))
def test_no_plan_however_wrong_causes_a_deadlock(seed):
    random, railway = Random(seed), crowded_railway(seed)
    simulation = Simulation(railway, seed)
    places = [section.id for section in railway.sections if section.type != "line"]
    for now in range(30, 330, 30):
        simulation.advance(at(now))
        orders = {
            train: [
                (section, random.choice("112"), now + random.randint(-30, 60))
                for call, following in zip(run.calls, run.calls[1:], strict=False)
                for section in (call.place, railway.lines[call.place, following.place].id)
            ]
            for train, run in railway.runs.items()
            if len(run.calls) > 1
        }
        obey(simulation, timetable_plan(**orders))
        moved = [
            RerouteDecision(train=train, terminal=random.choice(places), arrival=at(now))
            for train in random.sample(sorted(railway.runs), 3)
        ]
        obey(simulation, ReroutingPlan(status="feasible", trains=moved))
    run_out(simulation)
    assert len(simulation.outcome().trains) == len(railway.runs)
