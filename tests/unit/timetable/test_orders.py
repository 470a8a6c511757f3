"""What a plan tells the dispatcher. The plans are written out here, so no search is involved."""

from tests.unit.timetable.problems import at, outage, problem, section, train
from turnout.contracts.problem import Violation
from turnout.contracts.timetable import TimetablePlan
from turnout_timetable.check import check
from turnout_timetable.check.costs import objective
from turnout_timetable.explain import explain
from turnout_timetable.stays import Stays

WAY = ["A", "L#1", "L#2", "B", "LB", "C"]


def railway(line_tracks=1):
    """From A to B in two blocks of five minutes, and on to C in ten minutes."""
    blocks = [section(id_, line_tracks, part_of="L", name="A–B") for id_ in ("L#1", "L#2")]
    return [*(section(id_, 2) for id_ in "ABC"), *blocks, section("LB", line_tracks, name="B–C")]


def runs(id_, start, way=WAY, against=None, **more):
    """A train. Fields of a step are given under its section's id, in `steps`."""
    fields, steps = more.pop("steps", {}), []
    for name in way:
        seconds = {"L#1": 300, "L#2": 300}.get(name, 600 * name.startswith("L"))
        wrong_way = {"extra_s": {against: 0}} if against and seconds else {}
        steps.append((name, seconds, wrong_way | fields.get(name, {})))
    return train(id_, start, *steps, **more)


def planned(given, track="1", late=0, waits=None, tracks=None, diversion=None):
    """The train's least times, with `waits` and `tracks` by section."""
    steps = problem([*railway(2), section("LX")], [given]).trains[0].run_taken(diversion)
    time, run = (steps[0].enter - at(0)).total_seconds() + late, []
    for step in steps:
        enter, time = time, time + step.min_s + (waits or {}).get(step.section, 0)
        taken = (tracks or {}).get(step.section, track)
        run.append({"section": step.section, "track": taken, "enter": at(enter), "leave": at(time)})
    return {"id": given["id"], "run": run, "diversion": diversion}


def told(trains, planned_runs, line_tracks=1, unplanned=None, **more):
    """The explained plan, which must keep the rules."""
    case = problem([*railway(line_tracks), section("LX", name="the relief line")], trains, **more)

    def plan_of(runs_):
        plan = TimetablePlan.model_validate({"status": "feasible", "trains": runs_})
        plan = plan.replace(objective=objective(Stays(case, plan.trains)))
        assert check(case, plan) == []
        return plan

    plan, baseline = plan_of(planned_runs), unplanned and plan_of(unplanned)
    if baseline:
        plan = plan.replace(baseline=baseline.objective)
    return explain(case, plan, baseline and baseline.trains)


def said(actions):
    return [action.sentence for action in actions]


def ready_at(seconds, place):
    return {place: {"not_before": seconds}}


def meeting(late, **more):
    """E waits at B for W, which was due to meet it there."""
    east = runs("E", 0, number="4512", weight=100)
    west = runs("W", 0, WAY[::-1], number="4513", steps=ready_at(late, "C"))
    held = planned(east, waits={"B": late + 30}, tracks={"B": "2"})
    return told(
        [east, west], [held, planned(west, late=late, waits={"B": max(0, 30 - late)})], **more
    )


def test_a_hold_has_a_reason_a_start_and_an_end():
    (hold,) = meeting(900).actions
    assert hold.sentence == "hold 4512 at B, track 2, until 08:25, to meet 4513"
    assert (hold.time, hold.until, hold.other_trains) == (at(600), at(1530), ["W"])


def test_the_summary_leads_with_the_decision_and_counts_real_minutes():
    east = runs("E", 0, weight=100)
    west = runs("W", 0, WAY[::-1], steps=ready_at(900, "C"))
    first = planned(west, late=900)
    at_b = planned(east, waits={"B": 930}, tracks={"B": "2"})
    at_a = planned(east, waits={"A": 2130}, tracks={"A": "2"})
    plan = told([east, west], [at_b, first], unplanned=[at_a, first])
    assert plan.summary == (
        "Meet E and W at B: saves 20 min. 2 trains arrive late, by 30 min in all (E by 16 min)."
    )


def test_a_wait_at_a_published_meet_is_an_order_unless_it_is_short():
    assert [order.reason for order in meeting(120).actions] == ["to meet 4513"]
    assert meeting(20).summary == "No orders are needed. No train arrives late."


def test_trains_that_only_follow_a_late_one_get_no_orders():
    trains = [runs("1", 0, WAY[:4], steps=ready_at(600, "A")), runs("2", 700, WAY[:4])]
    plan = told(trains, [planned(trains[0], late=600), planned(trains[1], waits={"A": 230})])
    assert plan.actions == []


def test_an_overtaking_is_an_order():
    slow, fast = runs("slow", 0), runs("fast", 400)
    held = planned(slow, waits={"B": 1030}, tracks={"B": "2"})
    plan = told([slow, fast], [held, planned(fast)])
    assert said(plan.actions) == ["hold slow at B, track 2, until 08:27, to let fast pass"]
    assert plan.summary.startswith("Let fast pass slow at B.")


def test_a_line_is_named_and_another_day_has_its_date():
    east, days = runs("E", 0), 3 * 86400
    blockages = [outage(0, days, section=block) for block in ("L#1", "L#2")]
    plan = told([east], [planned(east, waits={"A": days})], blockages=blockages)
    until = "until 08:00 on 31 May"
    assert said(plan.actions) == [f"hold E at A, track 1, {until}, as A–B is blocked {until}"]


def test_a_blockage_gives_its_cause_or_its_train():
    east = runs("E", 0)
    for more, reason in (
        ({"cause": "77 stands there"}, "as B–C is blocked (77 stands there)"),
        ({"train": "77"}, "as train 77 needs B–C"),
    ):
        blockages = [outage(0, 1800, section="LB", **more)]
        plan = told([east], [planned(east, waits={"B": 1200})], blockages=blockages)
        assert [order.reason for order in plan.actions] == [reason]


def test_a_train_waits_for_its_locomotive_or_leaves_without():
    feeder = runs("5201", 0, WAY[:4], steps=ready_at(600, "A"))
    onward = runs("5202", 900, WAY[3:])
    link = {"from_train": "5201", "to_train": "5202", "section": "B", "gap_s": 300, "cost": 9}
    more = {"connections": [link | {"reason": "the locomotive"}]}
    arrives = planned(feeder, late=600, tracks={"B": "2"})
    waiting = told([feeder, onward], [arrives, planned(onward, waits={"B": 600})], **more)
    assert said(waiting.actions) == [
        "hold 5202 at B, track 1, until 08:25, for the locomotive of 5201"
    ]
    assert said(told([feeder, onward], [arrives, planned(onward)], **more).actions) == [
        "let 5202 leave B at 08:15 without the locomotive of 5201, "
        "as it would have to wait until 08:25"
    ]


def test_a_train_on_the_line_is_slowed_or_for_a_long_wait_stopped():
    east = runs("E", 0)
    for wait, text in (
        (120, "slow E from A to B, to arrive at 08:12"),
        (1200, "stop E on the line from A to B, to arrive at 08:30"),
    ):
        blockages = [outage(0, 600 + wait, section="B")]
        plan = told([east], [planned(east, waits={"L#2": wait})], blockages=blockages)
        assert [(order.type, order.text) for order in plan.actions] == [("slow", text)]


def test_only_the_longest_waits_on_a_line_are_named():
    trains = [runs(str(n), 9000 * n) for n in range(5)]
    moves = [planned(given, waits={"LB": 660 + 60 * n}) for n, given in enumerate(trains)]
    assert told(trains, moves).warnings == [
        *(f"{n} waits {11 + n} min out on the line, on B–C." for n in (4, 3, 2)),
        "There are further waits of over 10 min on a line, for 2 trains.",
    ]


def test_a_pinned_hold_says_so():
    east = runs("E", 0)
    pins = [{"type": "hold", "train": "E", "section": "B", "until": at(900)}]
    plan = told([east], [planned(east, waits={"B": 300})], pins=pins)
    assert said(plan.actions) == ["hold E at B, track 1, until 08:15, as pinned"]


def test_a_change_of_track_has_its_reason():
    east = runs("E", 0, steps={"B": {"track": "1"}})
    blockages = [outage(0, 900, section="B", tracks=["1"])]
    plan = told([east], [planned(east, tracks={"B": "2"})], blockages=blockages)
    assert said(plan.actions) == ["route E over track 2 at B, as track 1 is blocked"]


def test_running_against_the_direction_is_always_an_order():
    east = runs("E", 0, against="2")
    assert told([east], [planned(east)], line_tracks=2).actions == []
    (order,) = told([east], [planned(east, "2")], line_tracks=2).actions
    assert order.text == "run E on track 2, against its direction, from A to C"
    assert (order.type, order.place) == ("wrong_line", "L")


def test_a_wrong_line_order_stays_the_same_as_the_train_moves_on():
    east = runs("E", 0, against="2")
    first = told([east], [planned(east, "2")], line_tracks=2)
    times = zip(WAY, (0, 0, 300, 600), strict=False)
    east = runs("E", 0, against="2", steps={name: {"entered": time} for name, time in times})
    more = {"line_tracks": 2, "now": 600, "previous": first}
    (order,) = told([east], [planned(east, "2")], **more).actions
    assert (order.id, order.change) == (first.actions[0].id, "unchanged")
    back = told([east], [planned(east, "2", tracks={"LB": "1"})], **more)
    assert (back.actions, [order.id for order in back.withdrawn]) == ([], [order.id])


def test_single_line_working_says_who_goes_in_what_order():
    way = WAY[:4]
    trains = [runs("1", 0, way, "2"), runs("3", 400, way, "2"), runs("2", 600, way[::-1], "1")]
    blockages = [outage(0, 3600, section=block, tracks=["1"]) for block in ("L#1", "L#2")]
    west = planned(trains[2], "2", waits={"B": 430})
    moves = [*(planned(given, "2", tracks={"B": "1"}) for given in trains[:2]), west]
    plan = told(trains, moves, line_tracks=2, blockages=blockages)
    assert said(plan.actions) == [
        "work both directions over track 2 between A and B until 09:00, in this order: "
        "1 and 3 from A; 2 from B, as track 1 is blocked",
        "run 1 on track 2, against its direction, from A to B, as track 1 is blocked",
        "run 3 on track 2, against its direction, from A to B, as track 1 is blocked",
        "hold 2 at B, track 2, until 08:17, to meet 1 and 3",
    ]
    assert plan.summary.startswith("Work both directions over track 2 between A and B until 09:00")


def test_diversions_and_cancellations():
    relief = {"after": 0, "before": 5, "run": runs("E", 0, ["LX"])["run"]}
    east = runs("E", 0, diversions=[relief], steps={"B": {"stop": True}})
    moves = [planned(east, diversion=0), {"id": "F", "run": [], "cancelled": True}]
    trains = [east, runs("F", 1800, cancel_cost=60)]
    plan = told(trains, moves, blockages=[outage(0, 21600, section="LB")])
    assert said(plan.actions) == [
        "divert E from A to C by way of the relief line, without its stop at B, "
        "as B–C is blocked until 14:00",
        "cancel F, due from A at 08:30, as B–C is blocked until 14:00",
    ]
    assert (plan.measures.cancelled_trains, plan.measures.diverted_trains) == (1, 1)
    reopened = told(trains, [planned(given) for given in trains], previous=plan)
    assert [order.type for order in reopened.withdrawn] == ["divert", "cancel"]


def test_a_crew_is_relieved_at_the_last_place_within_its_hours():
    east = runs("E", 0)
    due = {"train": "E", "section": "C", "by": at(900), "cost": 1, "reason": "the crew's hours"}
    plan = told([east], [planned(east)], deadlines=[due])
    assert [order.text for order in plan.actions] == ["relieve the crew of E at B by 08:10"]
    assert plan.warnings == ["E reaches C at 08:20, too late for the crew's hours (08:15)."]


def test_leaving_out_a_stop_is_advice_and_a_reversal_is_never_left_out():
    for way, advice in ((WAY, ["run E through B at 08:20"]), ([*WAY[:4], *WAY[2::-1]], [])):
        east = runs("E", 0, way, steps=ready_at(600, "A"))
        for step in east["run"][3:]:
            step["enter"] += (at(300) - at(0)) * (step is not east["run"][3])
            step["leave"] += at(300) - at(0)
        plan = told([east], [planned(east, late=600)])
        assert (plan.actions, [action.text for action in plan.advice]) == ([], advice)


def test_an_order_keeps_its_id_and_says_how_it_has_changed():
    first = meeting(900)
    same, later = (meeting(late, previous=first) for late in (900, 1200))
    orders = [plan.actions[0] for plan in (first, same, later)]
    assert [order.change for order in orders] == ["new", "unchanged", "changed"]
    assert len({order.id for order in orders}) == 1
    assert [plan.changes_orders for plan in (first, same, later)] == [True, False, True]
    assert same.summary.startswith("Keep the orders in force")


def test_an_order_does_not_vanish_while_any_of_its_wait_is_left():
    assert [order.change for order in meeting(20, previous=meeting(900)).actions] == ["changed"]


def test_an_order_is_withdrawn_apart_from_the_live_ones_and_only_while_it_is_due():
    first, east = meeting(900), runs("E", 0)
    plan = told([east], [planned(east)], previous=first)
    assert (plan.actions, [order.change for order in plan.withdrawn]) == ([], ["withdrawn"])
    assert told([east], [planned(east, late=1600)], now=1600, previous=first).withdrawn == []


def test_the_orders_of_a_train_outside_the_problem_stay_live_until_they_end():
    first, other = meeting(900), runs("X", 9000)
    for now, changes in ((0, ["unchanged"]), (1600, [])):
        plan = told([other], [planned(other)], now=now, previous=first)
        assert ([order.change for order in plan.actions], plan.withdrawn) == (changes, [])


def test_orders_stored_without_ids_are_recognised():
    first = meeting(900)
    stored = first.replace(actions=[order.replace(id="") for order in first.actions])
    assert not meeting(900, previous=stored).changes_orders


def no_plan(rule, trains, sections):
    obstacle = Violation(rule=rule, text="it cannot be", trains=[given["id"] for given in trains])
    answer = TimetablePlan(status="infeasible", obstacles=[obstacle])
    return explain(problem(sections, trains), answer).summary


def test_no_plan_gives_the_lengths():
    sections = [section("L1"), section("B", [{}, {"length_m": 500}]), section("L2")]
    steps = [("L1", 600), ("B", 0), ("L2", 600)]
    east, west = train("E", 0, *steps, length_m=700), train("W", 0, *steps[::-1], length_m=650)
    assert no_plan("separation", [east, west], sections) == (
        "No plan: it cannot be: E (700 m) and W (650 m) are too long for the loop at B (500 m)."
    )
    short = west | {"length_m": 400}
    assert no_plan("separation", [east, short], sections) == "No plan: it cannot be."
    east["run"][1]["tracks"] = ["2"]
    assert "700 m long, and the longest track open to it at B is 500 m" in no_plan(
        "track", [east], sections
    )


def test_no_plan_gives_the_times_of_a_hole_in_a_fixed_timetable():
    fixed = runs("E", 0, fixed=True)
    fixed["run"][2]["leave"] = at(540)
    assert "to leave A–B at 08:09 and to enter B at 08:10" in no_plan("fixed", [fixed], railway())
