"""Plans on lines with blocks and directions, and the ways out, as a dispatcher reads them."""

import pytest

from tests.unit.timetable.problems import at, outage, problem, run_of, section, solve, train
from turnout_timetable.translate import Translation

BLOCKS = ["L#1", "L#2", "L#3"]
LINE = [
    section("A", 3),
    *(section(block, 2, part_of="L") for block in BLOCKS),
    section("B", 3),
    section("LR"),
]


def directed(id_, start, westward=False, **more):
    """Track 1 is eastward, and running against a track takes 40 s more a block."""
    against = {"extra_s": {"1" if westward else "2": 40}}
    steps = [("A", 0), *((block, 200, against) for block in BLOCKS), ("B", 0)]
    return train(id_, start, *steps[:: -1 if westward else 1], **more)


def tracks_on_line(plan, id_):
    return {run_of(plan, id_)[block][2] for block in BLOCKS}


def shut(end, tracks=None):
    return [outage(0, end, section=block, tracks=tracks) for block in BLOCKS]


def test_trains_follow_each_other_a_block_apart_on_their_own_track():
    trains = [directed("E1", 0), directed("E2", 230), directed("W", 0, westward=True)]
    plan = solve(problem(LINE, trains))
    assert (plan.objective, plan.actions) == (0, [])
    assert [tracks_on_line(plan, id_) for id_ in ("E1", "E2", "W")] == [{"1"}, {"1"}, {"2"}]


def test_a_blocked_track_gives_single_line_working_and_a_baseline_that_has_it_too():
    trains = [directed("E", 0), directed("W", 100, westward=True)]
    plan = solve(problem(LINE, trains, blockages=shut(20_000, ["1"])))
    assert tracks_on_line(plan, "E") == tracks_on_line(plan, "W") == {"2"}
    assert plan.status == "optimal"
    assert plan.objective <= plan.baseline < 1000


def test_the_baseline_neither_cancels_nor_diverts():
    relief = {"after": 0, "before": 4, "run": train("", 0, ("LR", 900))["run"], "cost": 60}
    trains = [directed("D", 0, diversions=[relief]), directed("X", 100, cancel_cost=2000)]
    plan = solve(problem(LINE, trains, blockages=shut(9000), delay_threshold_s=0))
    assert [(run.diversion, run.cancelled) for run in plan.trains] == [(0, False), (None, True)]
    assert (plan.status, plan.objective, plan.format_version) == ("optimal", 2360, 2)
    assert plan.baseline > 2 * 8900


def test_no_train_is_cancelled_or_diverted_for_nothing():
    relief = {"after": 0, "before": 4, "run": train("", 0, ("LR", 600))["run"]}
    plan = solve(problem(LINE, [directed("E", 0, diversions=[relief], cancel_cost=0)]))
    assert (plan.trains[0].diversion, plan.trains[0].cancelled) == (None, False)


def test_a_train_waits_in_a_station_for_a_block_to_open():
    case = problem(LINE, [directed("E", 0)], blockages=[outage(0, 4000, section="L#3")])
    plan = solve(case.replace(line_wait_cost=1))
    run = run_of(plan, "E")
    assert all(run[block][1] - run[block][0] <= 260 for block in BLOCKS)
    assert [(action.type, action.place) for action in plan.actions] == [("hold", "A")]


def test_many_blockages_add_no_operations_to_the_trains():
    def sizes(count):
        spells = [outage(900 * n, 900 * n + 600, section="L#2") for n in range(count)]
        case = problem(LINE, [directed("E", 0)], blockages=spells, delay_threshold_s=0)
        assert solve(case).objective == 400
        return Translation(case).network.trains[0]["sink"]

    assert sizes(200) == sizes(5)


def test_a_fixed_train_in_the_way_of_one_of_many_blockages_is_named_with_the_rule():
    spells = [outage(900 * n, 900 * n + 600, section="L#2") for n in range(5)]
    plan = solve(problem(LINE, [directed("E", 0, fixed=True)], blockages=spells))
    assert [(o.rule, o.trains) for o in plan.obstacles] == [("blockage", ["E"])]


def test_a_fixed_train_with_a_hole_in_its_run_is_infeasible():
    given = directed("E", 0, fixed=True)
    given["run"][1] |= {"min_s": 100, "leave": at(140)}
    plan = solve(problem(LINE, [given]))
    assert (plan.status, plan.obstacles[0].rule) == ("infeasible", "fixed")


@pytest.mark.parametrize("feeders", [3, 8])
def test_a_train_waits_for_the_connections_that_are_worth_it(feeders):
    """With many at one step, some ways to break them are left out, and nothing is proven."""
    trains = [train(f"F{n}", 100 * n**2, ("Y", 0)) for n in range(feeders)]
    trains.append(train("T", 0, ("Y", 0), ("LR", 60)))
    links = [
        {"from_train": f"F{n}", "to_train": "T", "section": "Y", "cost": 150}
        for n in range(feeders)
    ]
    plan = solve(problem([*LINE, section("Y")], trains, connections=links, delay_threshold_s=0))
    assert plan.objective == 100 + 150 * (feeders - 2)
    assert plan.status == ("optimal" if feeders == 3 else "feasible")


def test_a_connection_that_cannot_be_kept_is_named():
    trains = [directed("E", 0), directed("W", 0, westward=True, fixed=True)]
    links = [{"from_train": "E", "to_train": "W", "section": "B"}]
    plan = solve(problem(LINE, trains, connections=links))
    assert (plan.obstacles[0].rule, plan.obstacles[0].trains) == ("connection", ["E", "W"])
