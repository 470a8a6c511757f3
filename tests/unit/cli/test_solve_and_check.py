import gzip
import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from tests.unit.redirection.problems import line_of_warehouses
from turnout_cli.main import COMMANDS, main

PROBLEM = line_of_warehouses([9, 5, 0, 0], [("C", 5), ("D", 9)]).model_dump(mode="json")


def turnout(*arguments):
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


@pytest.fixture
def problem(tmp_path):
    path = tmp_path / "problem.json.gz"
    path.write_bytes(gzip.compress(json.dumps(PROBLEM).encode()))
    return path


def test_a_solved_plan_passes_the_check_and_a_spoilt_one_fails(problem, tmp_path):
    out = tmp_path / "new" / "plan.json"
    solved = turnout("solve", problem, "--out", out, "--engine", "highs")
    assert solved.exit_code == 0
    assert "rebook 9 wagons of T from D back to A" in solved.stdout
    assert turnout("check", problem, out).stdout == "valid, objective 90\n"

    out.write_text(json.dumps(json.loads(out.read_text()) | {"objective": 1}))
    checked = turnout("check", problem, out)
    assert (checked.exit_code, checked.stdout.split(":")[0]) == (1, "objective")


def test_a_plan_on_standard_output_is_nothing_but_json(problem):
    assert json.loads(turnout("solve", problem, "--out", "-").stdout)["status"] == "optimal"


def test_an_answer_without_a_plan_fails_the_check(problem, tmp_path):
    (out := tmp_path / "plan.json").write_text('{"kind": "redirection", "status": "unknown"}')
    assert turnout("check", problem, out).exit_code == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[]", "expected one JSON object"),
        ("{", "line 1, column 2"),
        ('{"kind": "ferry"}', "kind: must be one of"),
        ('{"kind": []}', "kind: must be one of"),
        (json.dumps(PROBLEM | {"format_version": 3}), "this Turnout reads 1 and 2, and found 3"),
        (json.dumps(PROBLEM | {"trains": [{"id": "T"}]}), "trains[0].route: Field required"),
    ],
)
def test_bad_input_names_the_file_place_and_cause(tmp_path, content, message):
    (path := tmp_path / "bad.json").write_text(content)
    result = turnout("solve", path)
    assert result.exit_code == 2
    assert str(path) in result.stderr
    assert message in result.stderr


def test_a_misspelt_field_is_named(tmp_path):
    (path := tmp_path / "problem.json").write_text(json.dumps(PROBLEM | {"min_wagon": 3}))
    result = turnout("solve", path)
    assert result.exit_code == 0
    assert "the unknown field min_wagon is ignored" in result.stderr


def test_keys_and_words_may_be_in_another_case(tmp_path):
    typed = {key.title(): value for key, value in (PROBLEM | {"kind": "Redirection"}).items()}
    (path := tmp_path / "problem.json").write_text(json.dumps(typed))
    assert "objective 90" in turnout("solve", path).stdout


def test_the_problem_is_never_overwritten(problem):
    before = problem.read_bytes()
    assert turnout("solve", problem, "--out", problem).exit_code == 2
    assert problem.read_bytes() == before


def test_an_unknown_method_is_refused(problem):
    assert "methods are auto" in turnout("solve", problem, "--method", "luck").stderr


def test_help_imports_nothing_heavy():
    script = "import sys, turnout_cli.main as m; m.main(['-h'], standalone_mode=False); "
    script += "print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(COMMANDS) <= set(output)
    assert not {"pydantic", "numpy", "faust"} & set(output)
