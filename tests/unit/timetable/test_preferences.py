"""Among plans of equal cost, the solver gives the one that a dispatcher wants."""

from tests.unit.timetable.problems import outage, problem, run_of, section, solve, train

CORRIDOR = [section("A", 2), section("L1"), section("B", 2), section("L2"), section("Y")]


def eastbound(id_, start, first=None, line=None, **more):
    """It has a minute of margin on each line."""
    line = {"min_s": 540, "track": "1", **(line or {})}
    steps = [("A", 20, {"track": "1", **(first or {})}), ("L1", 600, line)]
    steps += [("B", 20, {"track": "1"}), ("L2", 600, line), ("Y", 0)]
    return train(id_, start, *steps, **more)


def published(given):
    def since_zero(time):
        return int((time - given["run"][0]["enter"].replace(hour=8, minute=0, second=0)).seconds)

    return {
        step["section"]: (since_zero(step["enter"]), since_zero(step["leave"]), step.get("track"))
        for step in given["run"]
    }


def test_interrupted_trains_are_in_as_soon_as_the_yard_opens():
    closures = [outage(1000, 3000, yard="Y", window_s=3600)]
    plan = solve(problem(CORRIDOR, [eastbound("F", 0)], closures=closures, objective="feasible"))
    assert run_of(plan, "F")["Y"][0] == 3000


def test_waiting_is_done_in_a_station_and_not_out_on_the_line():
    trains = [eastbound("F", 0, first={"entered": 0})]
    plan = solve(problem(CORRIDOR, trains, closures=[outage(1000, 5000, yard="Y")]))
    run = run_of(plan, "F")
    assert all(run[line][1] - run[line][0] <= 600 for line in ("L1", "L2"))
    assert [action.type for action in plan.actions] == ["hold"]


def test_a_heavy_train_cruises_rather_than_stops():
    """Both are under way, and the line ahead opens three minutes after they would reach it."""
    blockages = [outage(0, 820, section="L2")]
    stays = {}
    for heavy in (True, False):
        given = eastbound("F", 0, first={"entered": 0}, heavy=heavy)
        given["run"][1]["entered"] = given["run"][1]["enter"]
        plan = solve(problem(CORRIDOR, [given], now=30, blockages=blockages))
        enter, leave, _ = run_of(plan, "F")["B"]
        stays[heavy] = leave - enter
        assert plan.measures.extra_heavy_stops == 0
    assert stays[True] <= 20 + 30 < stays[False]


def test_of_two_trains_that_meet_the_heavy_one_runs_through():
    sections = [section("L1"), section("B", 2), section("L2")]
    for heavy, light in (("E", "W"), ("W", "E")):
        steps = [("L1", 600), ("B", 0), ("L2", 600)]
        east = train("E", 0, ("L1", 600, {"entered": 0}), *steps[1:], heavy=heavy == "E")
        west = train("W", 0, ("L2", 600, {"entered": 0}), *steps[1::-1], heavy=heavy == "W")
        sections = [part | {"separation_s": 25} for part in sections]
        plan = solve(problem(sections, [east, west], objective="feasible", stop_threshold_s=10))
        stays = {id_: run_of(plan, id_)["B"][1] - run_of(plan, id_)["B"][0] for id_ in "EW"}
        assert stays[heavy] <= 10 < stays[light]


def test_an_early_train_is_pushed_forward():
    plan = solve(problem(CORRIDOR, [eastbound("F", 1800, first={"not_before": 0})]))
    assert run_of(plan, "F")["Y"][0] == 20 + 540 + 20 + 540
    assert plan.actions[0].text == "start F from A at 08:00, 30 min early"


def test_untouched_trains_keep_their_published_times_and_tracks():
    others = [eastbound("G", 3000), eastbound("H", 4000)]
    plan = solve(problem(CORRIDOR, [eastbound("F", 0, first={"not_before": 900}), *others]))
    assert plan.objective > 0
    for given in others:
        assert run_of(plan, given["id"]) == published(given)


def test_the_plan_in_force_is_kept_where_it_is_as_good_as_any():
    trains = [eastbound("F", 0), eastbound("G", 3000)]
    first = solve(problem(CORRIDOR, trains, blockages=[outage(0, 9000, section="B", tracks=["1"])]))
    assert run_of(first, "G")["B"][2] == "2"
    assert solve(problem(CORRIDOR, trains, previous=first)).trains == first.trains
    assert run_of(solve(problem(CORRIDOR, trains)), "G")["B"][2] == "1"


def test_a_plan_in_force_that_no_longer_fits_is_improved_on():
    held = solve(problem(CORRIDOR, [eastbound("F", 0)], blockages=[outage(0, 5000, section="L1")]))
    stale = held.replace(trains=[*held.trains, held.trains[0].replace(id="gone", run=[])])
    plan = solve(problem(CORRIDOR, [eastbound("F", 0), eastbound("G", 900)], previous=stale))
    assert held.objective > 0
    assert (plan.status, plan.objective) == ("optimal", 0)
