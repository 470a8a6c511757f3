"""The checker refuses a break of each rule of real lines and ways out, and prices the rest."""

import pytest

from tests.unit.timetable.problems import at, outage, problem, section, train
from turnout.contracts.timetable import TimetablePlan
from turnout_timetable.check import check

SECTIONS = [
    section("Y"),
    section("L1", 2, part_of="L"),
    section("L2", 2, part_of="L"),
    section("S", [{}, {}, {"length_m": 100, "through": True}]),
    section("LX"),
]
WAY = ["Y", "L1", "L2", "S"]
BY_LX = {"after": 0, "before": 3, "cost": 7, "run": train("F", 0, ("LX", 300))["run"]}


def freight(id_="F", start=0, **more):
    """Fields of a step are given under its section's id."""
    steps = [(name, 100 * (name[0] == "L"), more.pop(name, {})) for name in WAY]
    return train(id_, start, *steps, length_m=500, **more)


def planned(id_="F", start=0, lasts=(0, 100, 100, 0), tracks="111", way=WAY, **more):
    run = []
    for name, track, seconds in zip(way, [None, *tracks], lasts, strict=True):
        times = {"enter": at(start), "leave": at(start + seconds)}
        run.append({"section": name, "track": track, **times})
        start += seconds
    return {"id": id_, "run": run, **more}


def diverted(diversion=0):
    return planned(lasts=(0, 300, 0), tracks="11", way=["Y", "LX", "S"], diversion=diversion)


def cancelled(id_="F"):
    return {"id": id_, "run": [], "cancelled": True}


def broken(trains, runs, cost=0, **more):
    plan = TimetablePlan.model_validate({"status": "feasible", "objective": cost, "trains": runs})
    return {violation.rule for violation in check(problem(SECTIONS, trains, **more), plan)}


def slow(start, end, extra_s=10, **more):
    return outage(start, end, **{"section": "L2", "extra_s": extra_s, **more})


def hold(until):
    return {"pins": [{"type": "hold", "train": "F", "section": "S", "until": at(until)}]}


PAST = {"entered": 0}
WAITING = planned(lasts=(0, 100, 100, 31), tracks="113")
SLOWER = planned(lasts=(0, 100, 110, 0))


@pytest.mark.parametrize(
    ("rule", "given", "run", "more"),
    [
        ("block", freight(), planned(tracks="121"), {}),
        ("block", freight(Y=PAST, L1=PAST), planned(tracks="121"), {}),
        ("track", freight(S={"tracks": ["2"]}), planned(), {}),
        ("track", freight(), WAITING, {}),
        ("supplement", freight(L2={"braking_s": 1}, S={"must_stop": True}), planned(), {}),
        ("slow_running", freight(L2={"extra_s": {"1": 1}}), planned(), {}),
        ("slow_running", freight(), planned(), {"restrictions": [slow(100, 101)]}),
        ("slow_running", freight(), SLOWER, {"restrictions": [slow(0, 200), slow(0, 200, 1)]}),
        (
            "slow_running",
            freight(L2={"extra_s": {"1": 1}}),
            SLOWER,
            {"restrictions": [slow(0, 200)]},
        ),
        ("diversion", freight(), diverted(), {}),
        ("diversion", freight(diversions=[BY_LX]), diverted(1), {}),
        ("diversion", freight(diversions=[BY_LX], fixed=True), diverted(), {}),
        ("diversion", freight(diversions=[BY_LX], Y=PAST, L1=PAST), diverted(), {}),
        ("complete", freight(diversions=[BY_LX]), planned(diversion=0), {}),
        ("complete", freight(diversions=[BY_LX]), diverted(None), {}),
        ("complete", freight(cancel_cost=0), {"id": "F", "run": []}, {}),
        ("cancel", freight(), cancelled(), {}),
        ("cancel", freight(cancel_cost=0, fixed=True), cancelled(), {}),
        ("cancel", freight(cancel_cost=0, Y=PAST), cancelled(), {}),
        ("cancel", freight(cancel_cost=0), planned(cancelled=True), {}),
        ("pin", freight(), planned(), hold(201)),
    ],
)
def test_a_train_breaks_a_rule(rule, given, run, more):
    assert broken([given], [run], **more) == {rule}


@pytest.mark.parametrize(
    ("given", "run", "more"),
    [
        (freight(), planned(tracks="221"), {}),
        (freight(Y=PAST, L1=PAST, L2={"entered": 100}), planned(tracks="121"), {"now": 100}),
        (freight(), planned(tracks="113"), {}),
        (freight(S={"stop": True}), WAITING, {}),
        (freight(S={"must_stop": True}), WAITING, {}),
        (freight(Y=PAST, L1=PAST | {"tracks": ["2"]}), planned(), {}),
        (freight(L2={"extra_s": {"2": 50}}, S={"extra_s": {"1": 50}}), planned(), {}),
        (freight(), planned(), {"restrictions": [slow(0, 100), slow(101, 300)]}),
        (freight(), planned(), {"restrictions": [slow(0, 300, tracks=["2"])]}),
        (freight(), planned(), {"restrictions": [slow(0, 300, section="S")]}),
        (freight(), SLOWER, {"restrictions": [slow(0, 200)]}),
        (freight(Y=PAST, L1=PAST | {"extra_s": {"1": 9}}, L2={"entered": 100}), planned(), {}),
        (freight(L1={"stop": True, "min_s": 50}), planned(lasts=(0, 50, 100, 0)), {}),
        (freight(), planned(), hold(200)),
    ],
)
def test_what_the_rules_allow(given, run, more):
    assert broken([given], [run], **more) == set()


def test_a_fixed_train_cannot_close_a_hole_in_its_timetable():
    given = freight(fixed=True, L1={"min_s": 40})
    given["run"][1]["leave"] = at(40)
    assert broken([given], [planned()]) == {"fixed"}


def test_every_rule_applies_to_a_diversion():
    blockages = [outage(10, 20, section="LX")]
    assert broken([freight(diversions=[BY_LX])], [diverted()], 7, blockages=blockages) == {
        "blockage"
    }


def deadline(by, section="S"):
    return {"deadlines": [{"train": "F", "section": section, "by": at(by), "cost": 50}]}


STRICT = {"delay_threshold_s": 0}
PRIORITY = [{"type": "priority", "train": "F", "weight": weight} for weight in (9, 3)]


@pytest.mark.parametrize(
    ("cost", "given", "run", "more"),
    [
        (207, freight(diversions=[BY_LX], weight=2), diverted(), STRICT),
        (7, freight(diversions=[BY_LX]), diverted(), {"objective": "feasible"}),
        (900, freight(cancel_cost=900, weight=2), cancelled(), deadline(0)),
        (0, freight(), planned(), deadline(200)),
        (50, freight(weight=2), planned(), deadline(199)),
        (57, freight(diversions=[BY_LX]), diverted(), deadline(999, "L1")),
        (30, freight(), SLOWER, STRICT | {"pins": PRIORITY}),
        (5, freight(L2={"stop": True}), planned(start=5), STRICT | {"objective": "stop_delay"}),
    ],
)
def test_prices(cost, given, run, more):
    assert broken([given], [run], cost, **more) == set()
    assert broken([given], [run], cost + 1, **more) == {"objective"}


@pytest.mark.parametrize(
    ("kept", "feeder", "onward", "link", "onward_fields"),
    [
        (True, planned(), planned("G", 300, tracks="222"), {}, {}),
        (False, planned(start=1), planned("G", 300, tracks="222"), {}, {}),
        (False, cancelled(), planned("G", 300, tracks="222"), {}, {}),
        (False, planned(), planned("G", 300, tracks="222"), {"section": "LX"}, {}),
        (True, cancelled(), cancelled("G"), {}, {}),
        (True, cancelled(), planned("G"), {"section": "Y"}, {"Y": PAST, "L1": PAST}),
    ],
)
def test_connections(kept, feeder, onward, link, onward_fields):
    trains = [freight(cancel_cost=0), freight("G", 300, cancel_cost=0, **onward_fields)]
    link = {"from_train": "F", "to_train": "G", "section": "S", "gap_s": 300, **link}
    runs = [feeder, onward]
    assert broken(trains, runs, connections=[link]) == (set() if kept else {"connection"})
    assert broken(trains, runs, 0 if kept else 40, connections=[link | {"cost": 40}]) == set()


@pytest.mark.parametrize(
    ("kept", "pin", "start", "fields"),
    [
        (True, ("order", "FG", "L1"), 0, {}),
        (True, ("order", "FG", "L1"), 1, {}),
        (False, ("order", "GF", "L1"), 1, {}),
        (True, ("order", "GF", "L1"), 1, {"Y": PAST, "L1": PAST}),
        (True, ("order", "GF", "LX"), 1, {}),
        (True, ("no_meet", "FG", "S"), 1, {}),
        (False, ("no_meet", "FG", "S"), 0, {}),
        (True, ("no_meet", "FF", "S"), 0, {}),
    ],
)
def test_pins_of_two_trains(kept, pin, start, fields):
    pins = [{"type": pin[0], "trains": list(pin[1]), "section": pin[2]}]
    runs = [planned(), planned("G", start, tracks="222")]
    found = broken([freight(**fields), freight("G")], runs, pins=pins)
    assert found == (set() if kept else {"pin"})
