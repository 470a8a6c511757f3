"""Requests on a single track from Åby to Dala, with a loop at Berg and twenty minutes a line."""

import json

import pytest
from click.testing import CliRunner

from tests.unit.railway.weekly import SENT, at, local
from turnout.contracts.feeds import PathRequest
from turnout.contracts.timetable import Blockage
from turnout.errors import InputError
from turnout.paths import NoPath, PathPlanner, Traffic, plan_of, problem_of
from turnout.railway import Catalogue, load_railway, read_events
from turnout.railway.fit import misfits
from turnout_cli.commands.path import command
from turnout_timetable import SOLVER

TABLES = {
    "railway.toml": 'time_zone = "Europe/Stockholm"\n',
    "sections.csv": "id,type,from,to\nÅby,yard\nBerg,station\nDala,yard\nEk,yard\n"
    "Åby-Berg,line,Åby,Berg\nBerg-Dala,line,Berg,Dala\nDala-Ek,line,Dala,Ek\n",
    "tracks.csv": "section,track,length_m,through\n"
    "Åby-Berg,1\nBerg,1,500,yes\nBerg,2,650\nBerg-Dala,1\nDala-Ek,1\n",
    "trains.csv": "id,days\n4513,daily\n",
    "timetable.csv": "train,place,departure,min_run_s\n"
    "4513,Dala,06:10,1200\n4513,Berg,06:30,1200\n4513,Åby,06:50\n",
}


@pytest.fixture
def folder(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text, "utf-8")
    return tmp_path


def edit(file, old, new):
    file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")


def ask(folder, outages=(), **fields):
    catalogue = Catalogue(load_railway(folder))
    usual = {"from_place": "Åby", "to_place": "Dala", "not_before": local("03-04 06:00")}
    request = PathRequest(time=SENT, train="9903", **usual | fields)
    planner, traffic = PathPlanner(catalogue.layout), Traffic(catalogue.layout)
    traffic.add_timetable(catalogue, *planner.window(request), movable_from=0)
    for outage in outages:
        traffic.add_outage(outage)
    answer = planner.plan(request, traffic)
    plan = plan_of(answer, traffic, request.time)
    if plan.found:
        assert SOLVER.check(problem_of(answer, traffic, request.time), plan) == []
    return answer, plan


def orders(plan):
    return [action.sentence for action in plan.actions]


def test_it_meets_a_train_in_the_loop_and_leaves_no_sooner_than_it_must(folder):
    path, plan = ask(folder, length_m=600)
    assert (path.departure, path.arrival) == (at("03-04 06:09:30"), at("03-04 06:50:30"))
    assert orders(plan) == [
        "run 9903 from Åby at 06:09 to Dala",
        "hold 9903 at Berg, track 2, until 06:30, to meet 4513",
    ]


def test_a_train_whose_track_is_not_published_leaves_it_the_long_loop(folder):
    edit(folder / "timetable.csv", "min_run_s", "min_run_s,stop")
    edit(folder / "timetable.csv", "06:30,1200", "06:30,1200,yes")
    path, _ = ask(folder, length_m=600)
    assert (path.arrival, path.moved["4513@2026-03-04"][2].track) == (at("03-04 06:50:30"), "1")


def test_a_train_too_long_for_the_loop_waits_at_its_origin(folder):
    path, _ = ask(folder, length_m=700)
    assert (path.departure, path.meets) == (at("03-04 06:50:30"), [])


def test_a_train_with_slack_gives_way_and_arrives_as_published(folder):
    edit(folder / "timetable.csv", "06:50", "07:15")
    path, plan = ask(folder, not_before=local("03-04 06:20"))
    assert path.arrival == at("03-04 07:00")
    assert path.moved["4513@2026-03-04"][-1].enter == at("03-04 07:15")
    assert "hold 4513 at Berg" in " ".join(orders(plan))
    edit(folder / "trains.csv", "days\n4513,daily", "days,fixed\n4513,daily,yes")
    assert ask(folder, not_before=local("03-04 06:20"))[0].arrival == at("03-04 07:55:30")


def test_without_a_path_in_time_it_names_what_is_in_the_way_and_the_earliest(folder):
    period = {"start": local("03-04 05:00"), "end": local("03-04 06:05")}
    blockage = Blockage(section="Åby-Berg", **period)
    answer, plan = ask(folder, [blockage], arrive_by=local("03-04 06:45"))
    assert (plan.status, answer.earliest.arrival) == ("infeasible", at("03-04 06:50:30"))
    assert "the earliest leaves at 06:09 and arrives at 06:50" in plan.summary
    assert [obstacle.text for obstacle in plan.obstacles] == [
        "Åby–Berg is blocked until 06:05",
        "4513 is in the way at Berg–Dala at 06:20",
    ]


def test_it_reverses_only_at_a_place_that_it_must_pass(folder):
    path, plan = ask(folder, to_place="Berg", via=["Dala"], not_before=local("03-04 08:00"))
    assert [call.place for call in path.run.calls] == ["Åby", "Berg", "Dala", "Berg"]
    assert orders(plan)[1] == "reverse 9903 at Dala to leave at 08:50"


def test_a_line_is_timed_from_its_length_or_not_used(folder):
    assert isinstance(ask(folder, to_place="Ek")[0], NoPath)
    edit(folder / "sections.csv", "from,to", "from,to,length_m")
    edit(folder / "sections.csv", "Dala,Ek", "Dala,Ek,10000")
    path, plan = ask(folder, from_place="Dala", to_place="Ek")
    assert path.arrival - path.departure == 600
    assert "guessed from the length" in plan.warnings[0]


def test_an_unknown_place_or_an_impossible_time_is_refused(folder):
    with pytest.raises(InputError, match="did you mean 'Berg'"):
        ask(folder, via=["Bergg"])
    with pytest.raises(InputError, match="must start between"):
        ask(folder, not_before="2199-12-31T23:00:00Z")


def test_the_command_writes_schedules_that_fit_the_timetable(folder):
    edit(folder / "timetable.csv", "06:50", "07:15")
    files = ["--events", folder / "new.jsonl", "--out", folder / "plan.json"]
    arguments = [folder, "Åby", "Dala", "--not-before", "2026-03-04 06:20", *files]
    result = CliRunner().invoke(command, list(map(str, arguments)))
    assert (result.exit_code, "meets 4513" in result.output) == (0, True)
    assert len(json.loads((folder / "plan.json").read_text("utf-8"))["trains"]) == 2
    catalogue = Catalogue(load_railway(folder))
    for event in read_events(folder / "new.jsonl", catalogue.railway):
        catalogue.apply(event)
    day = catalogue.dated(at("03-04 00:00"), at("03-05 00:00"))
    assert (len(day.runs), misfits(day)) == (2, [])
    late = CliRunner().invoke(command, [*map(str, arguments), "--arrive-by", "06:45"])
    assert (late.exit_code, "on an empty railway it would take 40 min" in late.output) == (1, True)
