"""The checker refuses a break of each rule, and waives the past."""

from itertools import pairwise

import pytest

from tests.unit.timetable.problems import at, outage, problem, section, train
from turnout.contracts.timetable import TimetablePlan
from turnout_timetable.check import check

SECTIONS = [
    section("L1", 2),
    section(
        "S",
        [{}, {}, {"length_m": 100}, {"passing": ["passenger"]}, {"stopping": ["passenger"]}],
        simultaneous_entry=False,
    ),
    section("L2", 2),
    section("Y"),
]
ON_TIME = [0, 100, 110, 210, 210]


def freight(id_="F", start=0, line=None, station=None, **more):
    steps = ("L1", 100, line or {}), ("S", 10, station or {}), ("L2", 100), ("Y", 0)
    return train(id_, start, *steps, length_m=500, **more)


def planned(id_="F", times=ON_TIME, tracks="111"):
    places = zip(["L1", "S", "L2", "Y"], [*tracks, None], pairwise(times), strict=True)
    run = [
        {"section": name, "track": track, "enter": at(enter), "leave": at(leave)}
        for name, track, (enter, leave) in places
    ]
    return {"id": id_, "run": run}


def broken(trains, runs, cost=0, **more):
    plan = TimetablePlan.model_validate({"status": "feasible", "objective": cost, "trains": runs})
    return {violation.rule for violation in check(problem(SECTIONS, trains, **more), plan)}


def after(seconds):
    return [time + seconds for time in ON_TIME]


def test_the_published_timetable_passes():
    assert broken([freight()], [planned()]) == set()


STOPPING = [0, 100, 150, 250, 250]
TRACK_PIN = {"type": "track", "train": "F", "section": "S", "track": "2"}


@pytest.mark.parametrize(
    ("rule", "given", "run", "more"),
    [
        ("minimum_time", freight(), planned(times=[0, 99, 110, 210, 210]), {}),
        ("supplement", freight(line={"braking_s": 5}), planned(times=STOPPING), {}),
        ("too_early", freight(), planned(times=after(-1)), {"now": -9}),
        ("too_early", freight(station={"not_before": 101}), planned(), {}),
        (
            "too_early",
            freight(station={"stop": True, "min_s": 0}),
            planned(times=[0, 100, 105, 210, 210]),
            {},
        ),
        (
            "too_early",
            freight(line={"min_s": 90}, early_running=False),
            planned(times=[0, 95, 110, 210, 210]),
            {},
        ),
        ("track", freight(), planned(tracks="131"), {}),
        ("track", freight(), planned(tracks="141"), {}),
        ("track", freight(), planned(tracks="191"), {}),
        ("track", freight(), planned(times=STOPPING, tracks="151"), {}),
        ("fixed", freight(fixed=True), planned(times=after(1)), {}),
        ("fixed", freight(station={"track": "2"}, fixed=True), planned(), {}),
        ("blockage", freight(), planned(), {"blockages": [outage(109, 200, section="S")]}),
        ("closure", freight(), planned(), {"closures": [outage(210, 211, yard="Y")]}),
        (
            "window",
            freight(),
            planned(times=after(20)),
            {"closures": [outage(200, 220, yard="Y", window_s=9)]},
        ),
        (
            "recovery",
            freight(),
            planned(times=after(1)),
            {"closures": [outage(0, 1, yard="Y", recovery_end=210)]},
        ),
        ("past", freight(), planned(), {"now": 1}),
        ("past", freight(line={"entered": -5}), planned(), {}),
        ("past", freight(line={"entered": 0, "track": "2"}), planned(), {}),
        ("pin", freight(), planned(), {"pins": [TRACK_PIN]}),
        ("objective", freight(), planned(times=after(181)), {}),
        ("complete", freight(), planned("G"), {}),
        ("complete", freight(), {"id": "F", "run": planned()["run"][1:]}, {}),
    ],
)
def test_one_train_breaks_one_rule(rule, given, run, more):
    assert broken([given], [run], **more) == {rule}


def test_a_train_enters_each_step_as_it_leaves_the_last():
    run = planned()
    run["run"][0]["leave"] = at(101)
    assert broken([freight()], [run]) == {"continuity"}


def test_a_train_is_listed_once():
    assert broken([freight()], [planned(), planned()]) == {"complete"}


@pytest.mark.parametrize(("delay", "rules"), [(129, {"separation"}), (130, set())])
def test_trains_on_one_track_are_separated(delay, rules):
    assert broken([freight(), freight("G")], [planned(), planned("G", after(delay))]) == rules


@pytest.mark.parametrize(
    ("gaps", "delay", "rules"),
    [
        ((60, 60), 59, {"entry_gap"}),
        ((60, 60), 60, set()),
        ((60, 60), 0, {"entry_gap"}),
        ((60, 0), 0, set()),
        ((0, 60), 1, set()),
    ],
)
def test_the_first_train_in_sets_the_entry_gap(gaps, delay, rules):
    trains = [freight(entry_gap_s=gaps[0]), freight("G", entry_gap_s=gaps[1])]
    assert broken(trains, [planned(), planned("G", after(delay), "222")]) == rules


@pytest.mark.parametrize(("delay", "rules"), [(10, set()), (11, {"pin"})])
def test_pinned_trains_are_in_the_station_together(delay, rules):
    pins = [{"type": "meet", "trains": ["F", "G"], "section": "S"}]
    runs = [planned(), planned("G", after(delay), "222")]
    assert broken([freight(), freight("G")], runs, pins=pins) == rules


def test_the_past_is_never_a_violation():
    """Both ran too fast over a blocked track, and stand together on one that is too short."""
    past = {"line": {"entered": 0, "braking_s": 9}, "station": {"entered": 20}, "entry_gap_s": 60}
    runs = [
        planned("F", [0, 20, 110, 210, 210], "131"),
        planned("G", [0, 20, 110, 210, 210], "132"),
    ]
    blockages = [outage(0, 500, section="L1")]
    assert (
        broken([freight(**past), freight("G", **past)], runs, now=30, blockages=blockages) == set()
    )


@pytest.mark.parametrize(
    ("objective", "closures", "cost"),
    [
        ("final_delay", [], 2 * 120),
        ("stop_delay", [], 2 * (120 + 20)),
        ("deviation", [], 300),
        ("deviation", [outage(200, 300, yard="Y")], 0),
        ("transport_time", [outage(200, 300, yard="Y")], 210),
        ("feasible", [], 0),
    ],
)
def test_each_objective(objective, closures, cost):
    trains, runs = (
        [freight(station={"stop": True}, weight=2)],
        [planned(times=[0, 300, 410, 510, 510])],
    )
    assert broken(trains, runs, cost, objective=objective, closures=closures) == set()
    assert broken(trains, runs, cost + 1, objective=objective, closures=closures) == {"objective"}
