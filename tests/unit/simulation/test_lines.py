"""Blocks, directions, through tracks, restrictions, and the ways out that plans may take."""

from dataclasses import replace
from datetime import timedelta
from random import Random

import pytest

from tests.unit.simulation.railways import (
    at,
    calls,
    crowded_railway,
    network,
    obey,
    run_out,
    runs,
    single_line,
    timetable_plan,
)
from tests.unit.simulation.rules import broken_rules
from turnout.contracts.feeds import PathRequest
from turnout.contracts.problem import Action
from turnout.contracts.timetable import PlannedRun, TimetablePlan
from turnout.railway import Railway
from turnout.railway.config import RailwayConfig
from turnout.railway.rows import ConnectionRow, TrackRow, TrainRow
from turnout_cli.audit import Audit
from turnout_cli.driver import SimulatedFeed, run_in_process
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.incidents import SpeedRestriction, TrackFault, TrainFault
from turnout_feeds.simulation.rules import Rule


def in_blocks(railway, blocks):
    sections = [s.replace(blocks=blocks) if s.type == "line" else s for s in railway.sections]
    return replace(railway, sections=sections)


def double_line(*trains, wrong_way_s=300):
    railway = single_line(*trains)
    directed = [
        TrackRow(section="AB", track=track, direction=direction, wrong_way_s=wrong_way_s)
        for track, direction in (("1", "backward"), ("2", "forward"))
    ]
    return replace(railway, tracks=[t for t in railway.tracks if t.section != "AB"] + directed)


def late(train, minutes, section="A"):
    return TrainFault(train, section, timedelta(minutes=minutes), cause="late")


def stays(simulation, train="1"):
    run_out(simulation)
    return next(each.run for each in simulation.outcome().trains if each.train == train)


def test_trains_follow_one_another_through_blocks_but_do_not_meet_in_them():
    railway = in_blocks(single_line(("1", "AB", 60), ("2", "AB", 64), ("3", "BA", 65)), 3)
    entered = runs(Simulation(railway, incidents=[]))
    assert (entered["2"]["AB#1"], entered["3"]["AB#3"]) == (64, 74.5)


def test_a_train_keeps_to_its_own_line_unless_that_is_blocked():
    railway, fault = (
        double_line(("1", "AB", 60)),
        TrackFault("AB", at(50), at(90), ("2",), cause=""),
    )
    assert stays(Simulation(railway, incidents=[]))[1].track == "2"
    _, line, end = stays(Simulation(railway, incidents=[fault]))
    assert line.track == "1"
    assert end.entered - line.entered >= 480 + 300
    never = double_line(("1", "AB", 60), wrong_way_s="never")
    assert runs(Simulation(never, incidents=[fault]))["1"]["AB"] == 90


def test_a_plan_sends_a_train_through_the_blocks_of_the_wrong_line():
    simulation = Simulation(in_blocks(double_line(("1", "AB", 60)), 2), incidents=[])
    plan = [("A", None, 60), ("AB#1", "1", 62), ("AB#2", "1", 75), ("B", "1", 85)]
    obey(simulation, timetable_plan(**{"1": plan}))
    assert [stay.track for stay in stays(simulation)] == [None, "1", "1", "1"]
    assert runs(simulation)["1"]["AB#2"] == 75


def test_a_long_train_passes_a_short_loop_on_its_through_track():
    railway = single_line(("1", "ABC", 60), trains=[TrainRow(id="1", length_m=700)])
    tracks = [
        t.replace(length_m=500, through=t.track == "2") if t.section == "B" else t
        for t in railway.tracks
    ]
    assert stays(Simulation(replace(railway, tracks=tracks), incidents=[]))[2].track == "2"


def test_a_restriction_costs_its_time_and_is_reported():
    slow = SpeedRestriction("AB", at(59), at(65), extra_s=600, cause="defect")
    simulation = Simulation(in_blocks(single_line(("1", "AB", 60)), 1), incidents=[slow])
    statuses = [(e.status, e.extra_s) for e in run_out(simulation) if e.type == "section_status"]
    assert statuses == [("restricted", 600), ("open", None)]
    assert runs(simulation)["1"]["B"] >= 78


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("rule", [Rule(), Rule(freight_runs_early=True, by_priority=True)])
def test_a_crowded_railway_in_blocks_keeps_every_rule_and_clears(seed, rule):
    random, railway = Random(seed), crowded_railway(seed)
    lines = {s.id for s in railway.sections if s.type == "line"}
    second = [TrackRow(section=s, track="2", direction="backward") for s in sorted(lines)[::2]]
    railway = replace(
        in_blocks(railway, random.randint(2, 3)),
        tracks=[*railway.tracks, *second],
        trains=[train.replace(weight=random.randint(1, 2)) for train in railway.trains],
    )
    simulation = Simulation(railway, seed, rule=rule)
    run_out(simulation)
    assert broken_rules(railway, simulation) == []


def test_a_diverted_train_rejoins_its_route_and_keeps_its_later_times():
    layout = network(
        {"A": 0, "B": 2, "C": 2, "D": 2, "E": 2, "F": 0}, ["AB", "BC", "CD", "DF", "BE", "ED"]
    )
    timetable = calls("1", "ABC", 60) + calls("1", "DF", 200)
    simulation = Simulation(Railway(**layout, timetable=timetable), incidents=[])
    way = ["A", "AB", "B", "BE", "E", "ED", "D"]
    obey(simulation, timetable_plan(**{"1": [(section, None, 60) for section in way]}))
    entered = runs(simulation)["1"]
    assert (list(entered), entered["DF"]) == ([*way, "DF", "F"], 200)


def test_a_plan_cancels_only_a_train_that_has_not_left():
    simulation = Simulation(single_line(("1", "ABC", 60), ("2", "ABC", 90)), incidents=[])
    simulation.advance(at(65))
    cancelled = [PlannedRun(id=train, run=[], cancelled=True) for train in "12"]
    obey(simulation, TimetablePlan(status="feasible", trains=cancelled))
    assert [e.train for e in run_out(simulation) if e.event == "cancelled"] == ["2"]
    assert [bool(train.run) for train in simulation.outcome().trains] == [True, False]


@pytest.mark.parametrize(
    ("cost_s", "planned", "leaves", "paid"),
    [(None, None, 133, 0), (600, None, 90, 600), (7200, None, 133, 0), (7200, 80, 80, 7200)],
)
def test_a_train_waits_for_its_connection_unless_that_is_broken(cost_s, planned, leaves, paid):
    link = ConnectionRow(from_train="1", to_train="2", place="B", gap_s=300, cost_s=cost_s)
    railway = single_line(("1", "AB", 60), ("2", "BC", 80), connections=[link])
    simulation = Simulation(railway, incidents=[late("1", 60)])
    if planned:
        feeder = [("A", None, 60), ("AB", "1", 120), ("B", "1", 128)]
        obey(simulation, timetable_plan(**{"1": feeder, "2": [("B", "2", 80), ("BC", "1", 80)]}))
    assert runs(simulation)["2"]["BC"] == pytest.approx(leaves, abs=1)
    assert simulation.outcome().broken_connections_s == paid


def test_the_rules_let_freight_run_early_and_passengers_go_first():
    trains = [TrainRow(id="1"), TrainRow(id="2", early_running=False)]
    railway = single_line(("1", "ABCD", 60), ("2", "DCBA", 62), trains=trains)
    assert runs(Simulation(railway, incidents=[]))["1"]["BC"] == 70
    assert (
        runs(Simulation(railway, incidents=[], rule=Rule(freight_runs_early=True)))["1"]["BC"] < 70
    )
    entered = runs(Simulation(railway, incidents=[], rule=Rule(by_priority=True)))
    assert entered["2"]["BC"] == 72 < entered["1"]["BC"]


@pytest.mark.parametrize(("actions", "arrives"), [([], 70), (["slow"], 90)])
def test_only_an_instruction_keeps_a_train_in_the_section_that_it_is_in(actions, arrives):
    simulation = Simulation(single_line(("1", "AB", 60)), incidents=[])
    simulation.advance(at(65))
    plan = timetable_plan(**{"1": [("AB", "1", 60), ("B", "1", 90)]})
    orders = [Action(type=verb, text="", train="1", time=at(65)) for verb in actions]
    obey(simulation, plan.replace(actions=orders))
    assert runs(simulation)["1"]["B"] == arrives


def test_a_path_that_is_granted_becomes_a_train_and_passes_the_audit():
    railway = single_line(("1", "ABCD", 60))
    config = RailwayConfig(timetable={"acceptance": "automatic"})
    railway, asks = replace(railway, config=config), {"from": "D", "to": "A"}
    simulation, audit = Simulation(railway, incidents=[]), Audit(railway)

    class Asking(SimulatedFeed):
        def steps(self, settle):
            yield [PathRequest(time=at(59), train="9", not_before=at(62), **asks)]
            yield from super().steps(settle)

    run_in_process(railway, Asking(simulation), watch=audit.note, iterations=2, engine="highs")
    assert list(runs(simulation)["9"]) == ["D", "CD", "C", "BC", "B", "AB", "A"]
    assert (audit.plans > 0, audit.findings) == (True, [])
