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
