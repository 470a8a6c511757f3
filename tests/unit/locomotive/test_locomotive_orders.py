"""Orders from one plan to the next, where the plan in force has become the rosters."""

from tests.unit.locomotive.examples import example, on, solve


def in_force(problem, plan):
    entries = {entry.id: entry.model_dump(mode="json") for entry in plan.locomotives}
    handovers = {loco["id"]: loco["handover"] for loco in problem["locomotives"]}
    fleet = [
        loco | {"roster": entry["duties"], "handover": handovers[entry["handover"]]}
        for loco in problem["locomotives"]
        for entry in [entries[loco["id"]]]
    ]
    return problem | {"locomotives": fleet, "previous": plan}


def test_orders_have_reasons_and_the_summary_leads_with_the_decision():
    problem = example("swap")
    problem["stations"][1]["name"] = "Berg"
    plan = solve(problem)
    assert [order.reason for order in plan.actions] == [
        "as T2 does not arrive until 10:00",
        "to bring L1 back to its roster",
    ]
    assert plan.summary == (
        "Swap L1 and L2 at Berg (1 more order): finds a locomotive for 2 trains. "
        "Every train is hauled."
    )


def test_a_time_on_another_day_has_its_date():
    plan = solve(example("swap") | {"now": on(1, "23:00")})
    assert "at 09:00 on 2 March" in plan.actions[0].text


def test_orders_in_force_are_still_listed():
    for name in ("swap", "inspection"):
        first = solve(example(name))
        plan = solve(in_force(example(name), first))
        assert plan.objective == 0
        assert plan.actions == [order.replace(change="unchanged") for order in first.actions]
        assert not plan.changes_orders


def test_a_swap_whose_train_is_retimed_has_changed():
    first = solve(example("swap"))
    problem = in_force(example("swap"), first)
    problem["tasks"][4]["departure"] = on(2, "14:10")
    plan = solve(problem)
    assert [order.id for order in plan.actions] == [order.id for order in first.actions]
    assert [order.change for order in plan.actions] == ["unchanged", "changed"]
    assert "14:10" in plan.actions[1].text


def test_swaps_that_are_no_longer_needed_are_withdrawn():
    problem = example("swap")
    first = solve(problem)
    problem["tasks"][1] |= {"departure": on(2, "06:00"), "arrival": on(2, "08:00")}
    plan = solve(problem | {"previous": first})
    assert (plan.actions, len(plan.withdrawn)) == ([], 2)
    assert plan.summary == "Withdraw 2 orders. Every train is hauled."
