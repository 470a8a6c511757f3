import json

import pytest

from tests.unit.cli.test_solve_and_check import PROBLEM, turnout
from turnout.railway import save_railway
from turnout_feeds.demo import demo_railway

WRITERS = [
    (["solve", "problem.json"], "plan.json"),
    (["plot", "problem.json"], "plan.svg"),
    (["simulate", "--hours", "0.1"], "day.jsonl"),
]


@pytest.fixture(autouse=True)
def beside_a_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "problem.json").write_text(json.dumps(PROBLEM))


@pytest.mark.parametrize(("command", "name"), WRITERS)
def test_out_makes_its_folder_unless_a_file_is_in_the_way(command, name, tmp_path):
    assert turnout(*command, "--out", f"new/er/{name}").exit_code == 0
    assert (tmp_path / "new/er" / name).stat().st_size > 0
    refused = turnout(*command, "--out", f"problem.json/{name}")
    assert refused.exit_code == 2
    assert "a file stands where its folder would be" in refused.stderr


@pytest.mark.parametrize(
    "command",
    [["solve", "problem.json", "--time-limit"], ["bridge", "a.pb", "--gtfs", "f", "--interval"]],
)
def test_nan_is_no_number_of_seconds(command):
    result = turnout(*command, "nan")
    assert result.exit_code == 2
    assert "must be a number above 0" in result.stderr


def test_up_refuses_a_bad_token_before_it_starts_kafka(tmp_path, monkeypatch):
    save_railway(demo_railway(), tmp_path / "railway")
    monkeypatch.setenv("TURNOUT_READ_TOKEN", "short")
    result = turnout("up", "railway", "--data", "data")
    assert result.exit_code == 2
    assert result.stderr.startswith("error: TURNOUT_READ_TOKEN: ")
    assert not (tmp_path / "data").exists()


def test_a_plan_in_the_problems_place_is_called_one(tmp_path):
    turnout("solve", "problem.json", "--out", "plan.json")
    (tmp_path / "displib.json").write_text('{"objective_value": 0, "events": []}')
    for name in ("plan.json", "displib.json"):
        result = turnout("check", name, "problem.json")
        assert result.exit_code == 2
        assert result.stderr == f"error: {name}: this is a plan, where a problem is expected\n"


def test_a_request_and_its_answer_are_read_as_their_problem_and_plan(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps({"id": "r", "problem": PROBLEM}))
    plan = json.loads(turnout("solve", "request.json", "--out", "-").stdout)
    answer = {"kind": "redirection", "status": plan["status"], "objective": 90, "plan": plan}
    (tmp_path / "answer.json").write_text(json.dumps(answer))
    assert turnout("check", "request.json", "answer.json").stdout == "valid, objective 90\n"


def test_one_run_is_counted_in_the_singular(tmp_path):
    (tmp_path / "log.csv").write_text(
        "run,place,event,planned,actual\n"
        "1,A,dep,2026-03-04 06:00,2026-03-04 06:01\n"
        "1,B,arr,2026-03-04 06:20,\n"
    )
    columns = "".join(f'{c} = "{c}"\n' for c in ("run", "place", "event", "planned", "actual"))
    (tmp_path / "log.toml").write_text(f'time_zone = "UTC"\n[columns]\n{columns}')
    imported = turnout("import", "movements", "log.csv", "--mapping", "log.toml", "--out", "one")
    assert "2 rows of log.csv became 1 event of 1 run at 2 places." in imported.stdout
    assert "1 train, 2 calls, 1 event." in turnout("validate", "one").stdout
