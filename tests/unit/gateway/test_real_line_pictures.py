"""Blocks, directions, restrictions and the further ways out, as a graph shows them."""

from tests.unit.gateway.scenes import at, network, run
from tests.unit.gateway.test_pictures import corners, details, draw, texts
from turnout.contracts.timetable import TimetablePlan, TimetableProblem

BLOCKS = ["A", "A-B#1", "A-B#2", "B"]


def edited(problem, edit):
    data = problem.model_dump()
    edit(data)
    return TimetableProblem.model_validate(data)


def double_line(**fields):
    def edit(data):
        for block in data["sections"][1:3]:
            block |= {"part_of": "A-B", "name": "Åby–Berg", "tracks": [{"id": "1"}, {"id": "2"}]}
        for step in data["trains"][0]["run"][1:3]:
            step["extra_s"] = {"2": 0}
        data |= fields

    return edited(network(BLOCKS), edit)


def plan_of(*trains):
    return TimetablePlan(status="feasible", objective=0, trains=trains)


def test_the_blocks_of_a_line_are_one_line_with_one_outage():
    period = {"start": at(0), "end": at(1440)}
    problem = double_line(
        blockages=[{"section": block, "tracks": ["1"]} | period for block in BLOCKS[1:3]],
        restrictions=[{"section": block, "extra_s": 90} | period for block in BLOCKS[1:3]],
    )
    svg = draw(problem)
    assert [row.get("data-place") for row in svg.iterfind(".//*[@data-place]")] == ["A", "B"]
    assert details(svg, "place:A-B") == [
        "Åby–Berg: track 1 blocked\n08:00 – 08:00 on 3 March",
        "Åby–Berg: 3 min slower\n08:00 – 08:00 on 3 March",
    ]


def test_the_passage_of_a_train_that_is_left_out_is_no_outage():
    taken = {"section": "A-B#1", "start": at(6), "train": "9"}
    svg = draw(double_line(blockages=[taken | {"end": at(9)}, taken | {"end": at(90)}]))
    assert details(svg, "place:A-B") == ["Åby–Berg: blocked\n08:06 – 09:30"]
    assert "trains outside the plan" in texts(svg)


def test_running_on_the_wrong_line_is_marked_and_on_the_right_one_is_not():
    steps = run(BLOCKS, 0)
    svg = draw(double_line(), plan_of({"id": "T0", "run": steps}))
    assert "wrong line" not in texts(svg)
    for step in steps[1:3]:
        step["track"] = "2"
    svg = draw(double_line(), plan_of({"id": "T0", "run": steps}))
    assert corners(svg, "T0", "wrong-line") == [(1, 0), (11, 10), (11, 10), (21, 20)]
    assert "On the wrong line: Åby–Berg" in details(svg, "train:T0")[0]


def test_a_long_train_is_told_where_it_cannot_wait():
    def edit(data):
        data["trains"][0]["length_m"] = 700
        data["sections"][2]["tracks"] = [{"id": "1", "length_m": 400, "through": True}]

    problem = edited(network(["A", "A-B", "B", "B-C", "C"]), edit)
    assert details(draw(problem), "train:T0")[0].endswith("Too long to wait at B")


def test_a_diversion_is_drawn_on_lines_that_no_timetable_uses():
    way = ["A", "A-X", "X", "X-B", "B"]

    def edit(data):
        del data["trains"][1]
        data["trains"][0]["run"][2] |= {"enter": at(22), "leave": at(23)}
        data["trains"][0]["diversions"] = [{"after": 0, "before": 2, "run": run(way, 0)[1:-1]}]

    problem = edited(network(["A", "A-B", "B"], way), edit)
    svg = draw(problem, plan_of({"id": "T0", "run": run(way, 0), "diversion": 0}))
    assert {"X", "T0 diverted"} <= set(texts(svg))
    assert "Diverted by way of A-X, X, X-B" in details(svg, "train:T0")[0]


def test_cancellations_connections_and_deadlines_say_whether_they_hold():
    down, up = ["A", "A-B", "B"], ["B", "A-B", "A"]
    problem = network(
        down,
        up,
        down,
        connections=[{"from_train": "T0", "to_train": "T1", "section": "B", "reason": "wagons"}],
        deadlines=[{"train": "T1", "section": "A", "by": at(15), "cost": 60}],
    )
    first, cancelled = {"id": "T0", "run": run(down, 0)}, {"id": "T2", "run": [], "cancelled": True}
    soon = draw(problem, plan_of(first, {"id": "T1", "run": run(up, 2)}, cancelled))
    assert details(soon, "connection:T0:T1") == [
        "Broken connection from T0 to T1 at B (wagons)\n08:03"
    ]
    assert "× T2 cancelled" in texts(soon)
    late = draw(problem, plan_of(first, {"id": "T1", "run": run(up, 12)}, cancelled))
    assert details(late, "connection:T0:T1")[0].startswith("Connection from T0 to T1")
    assert details(soon, "deadline:T1") == ["T1 must reach A\n08:15"]
    assert details(late, "deadline:T1") == ["T1 misses its deadline at A\n08:15"]
