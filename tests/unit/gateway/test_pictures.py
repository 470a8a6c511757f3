import random
import re
from datetime import datetime
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from tests.unit.gateway import scenes
from tests.unit.gateway.scenes import HOSTILE, SCENES, at, network
from turnout.contracts.timetable import TimetablePlan
from turnout.errors import InputError
from turnout_gateway.pictures import Live, View, picture_of
from turnout_gateway.pictures.corridors import Layout


def draw(problem, plan=None, live=None, **view):
    return ElementTree.fromstring(picture_of(problem, plan).svg(View(**view), live))


def texts(svg):
    return [text.text for text in svg.iterfind(".//{*}text")]


def details(svg, key):
    return [title.text for title in svg.iterfind(f".//*[@data-item='{key}']/{{*}}title")]


def corners(svg, train, kind):
    """A path's corners in minutes after the scene's start, and depth."""
    left, top, width, height = map(float, svg.get("data-frame").split())
    start, end, first, last = map(float, svg.get("data-window").split())
    data = svg.find(f".//*[@data-item='train:{train}']/*[@data-path='{kind}']").get("d")
    return [
        (
            round((start + (float(x) - left) / width * (end - start) - at(0).timestamp()) / 60),
            round(first + (float(y) - top) / height * (last - first)),
        )
        for x, y in re.findall(r"([-\d.]+) ([-\d.]+)", data)
    ]


def test_the_graph_shows_the_past_the_hold_and_the_closure_in_the_railways_zone():
    svg = draw(*scenes.timetable())
    assert corners(svg, "4512", "actual") == [(0, 0), (1, 0)]
    assert corners(svg, "4512", "proposed") == [(1, 0), (11, 10), (42, 10), (52, 20), (53, 20)]
    assert {"now 08:05", "4512 +30", "77", "closed until 08:52"} <= set(texts(svg))
    assert "Held at B, track 2: 08:11 – 08:42" in details(svg, "train:4512")[0]
    assert details(svg, "place:A") == ["A: track 2 blocked\n08:00 – 08:20"]


def test_later_reports_extend_the_actual_path_and_move_now():
    reports = [(at(-1440).timestamp(), "Y"), (at(13).timestamp(), "B")]
    svg = draw(*scenes.timetable(), Live(at(14).timestamp(), {"4512": reports}))
    assert corners(svg, "4512", "actual")[-2:] == [(1, 0), (13, 10)]
    assert "now 08:14" in texts(svg)


def test_ticks_keep_to_the_local_clock_across_a_clock_change():
    night = datetime.fromisoformat("2026-03-29T00:00:00+01:00").timestamp()
    svg = draw(*scenes.timetable(), start=night, end=night + 4 * 3600, width=600)
    hours = [text for text in texts(svg) if re.fullmatch(r"\d\d:00", text)]
    assert hours == ["00:00", "01:00", "03:00", "04:00", "05:00"]


def test_the_gantt_chart_marks_what_changes_and_puts_it_first():
    svg = draw(*scenes.locomotive())
    assert [text for text in texts(svg) if re.fullmatch(r"L\d|× Uncovered", text)] == [
        "× Uncovered",
        "L1",
        "L2",
        "L0",
    ]
    assert details(svg, "train:T1")[-1].endswith("L2 takes it over from L1")
    assert "Extra inspection of L2 at B\n10:40 – 11:40" in [
        t.text for t in svg.iterfind(".//{*}title")
    ]
    assert any(text.startswith("× T2") for text in texts(svg))


def test_backlogs_are_drawn_with_and_without_the_plan():
    shown = texts(draw(*scenes.rerouting()))
    assert "At most 20 cars wait with the plan, 100 without" in shown
    assert "O → G instead of H · 80 cars · saves 600 car-hours" in shown


def test_warehouses_stand_in_route_order_with_their_room():
    shown = texts(draw(*scenes.redirection()))
    assert shown.index("W1") < shown.index("W2")
    assert {"600 of 900 t", "was 500 t short", "R1: 10 wagons from W2"} <= set(shown)


@pytest.mark.parametrize("scene", SCENES)
def test_a_name_stays_text(scene):
    problem, plan = scene(f"{HOSTILE}\x00")
    svg = draw(problem.replace(name=HOSTILE), plan)
    assert any(f"{HOSTILE}\ufffd" in title.text for title in svg.iterfind(".//{*}title"))
    for element in svg.iter():
        assert re.search("}(svg|g|path|rect|circle|text|title|pattern)$", element.tag)
        assert not any(name.startswith(("on", "style", "href")) for name in element.attrib)


@pytest.mark.parametrize("scene", SCENES)
def test_a_problem_draws_without_a_plan_and_with_one_that_does_not_fit(scene):
    problem, plan = scene()
    assert "The problem as it stands, without a plan." in texts(draw(problem))
    assert "The plan's status is unknown." in texts(draw(problem, type(plan)(status="unknown")))
    assert draw(problem, scene("a stranger")[1]).get("data-window")


@pytest.mark.parametrize("scene", SCENES)
def test_a_problem_with_nothing_in_it_draws(scene):
    problem, _ = scene()
    emptied = {name: [] for name, value in problem if isinstance(value, list)}
    assert draw(problem.replace(**emptied)).get("data-window")


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize(
    "view",
    [
        {"start": 0, "end": 7.3e9},
        {"start": 5e9, "end": 0, "top": 9, "bottom": -9},
        {"width": 320, "height": 200},
    ],
)
def test_any_view_draws_within_a_bounded_size(scene, view):
    svg = picture_of(*scene()).svg(View(**view))
    assert len(svg) < 50_000
    assert not re.search(r"\b(nan|inf)\b", svg)


def test_a_plan_of_another_kind_is_refused():
    with pytest.raises(
        InputError, match="a timetable plan does not belong to a locomotive problem"
    ):
        picture_of(scenes.locomotive()[0], TimetablePlan(status="unknown"))


def route(places):
    lines = ["-".join(sorted(pair)) for pair in pairwise(places)]
    return [name for pair in zip(places, [*lines, None], strict=True) for name in pair if name]


def corridors(*routes):
    return ["".join(corridor.depths) for corridor in Layout(network(*routes)).corridors]


def test_a_branch_is_a_corridor_of_its_own_with_the_junction_repeated():
    assert corridors(route("ABCDE"), route("ABCX")) == ["ABCDE", "CX"]


def test_a_train_that_skips_places_makes_no_new_corridor():
    problem = network(route("ABC"), route("AC"))
    problem.trains[1].run[1] = problem.trains[1].run[1].replace(min_s=1100)
    assert [list(corridor.depths) for corridor in Layout(problem).corridors] == [["A", "B", "C"]]


def test_a_run_that_starts_and_ends_on_a_line_goes_the_right_way():
    layout = Layout(network(route("ABC"), ["B-C", "B", "A-B"]))
    assert layout.trace(["B-C", "B", "A-B"]) == [[(0, 20), (1, 10), (2, 10), (3, 0)]]


@pytest.mark.parametrize("seed", range(40))
def test_on_any_network_every_step_of_every_run_is_drawn(seed):
    chance = random.Random(seed)
    routes = [route(chance.choices("ABCDEFGY", k=chance.randint(1, 6))) for _ in range(5)]
    routes = [r[chance.randint(0, len(r) // 2) :][: chance.randint(1, 9)] for r in routes]
    problem = network(*routes)
    layout = Layout(problem)
    for sections in routes:
        drawn = {step for piece in layout.trace(sections) for step, _ in piece[:-1]}
        assert drawn == set(range(len(sections))), sections
    svg = draw(problem)
    assert all(details(svg, f"train:{train.id}") for train in problem.trains)
