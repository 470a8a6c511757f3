from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from tests.unit.gateway.scenes import redirection
from turnout_cli.main import main


@pytest.fixture
def plot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem, plan = redirection()
    (tmp_path / "problem.json").write_text(problem.model_dump_json())
    (tmp_path / "plan.json").write_text(plan.model_dump_json())
    (tmp_path / "wrong.json").write_text(plan.replace(objective=5).model_dump_json())
    return lambda arguments: CliRunner().invoke(main, ["plot", *arguments.split()])


def test_it_writes_svg_and_png(plot, tmp_path):
    assert plot("problem.json plan.json --out a.svg").output == ""
    assert "R1: 10 wagons from W2" in ElementTree.parse(tmp_path / "a.svg").getroot().itertext()
    assert plot("problem.json --out a.PNG --width 500 --theme dark").exit_code == 0
    png = (tmp_path / "a.PNG").read_bytes()
    assert (png[1:4], int.from_bytes(png[16:20])) == (b"PNG", 500)


def test_a_plan_that_breaks_a_rule_is_drawn_with_a_warning(plot, tmp_path):
    result = plot("problem.json wrong.json --out a.svg")
    assert "warning: wrong.json is not valid" in result.output
    assert (tmp_path / "a.svg").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("problem.json --out a.pdf", "a.pdf: the name must end in .svg or .png"),
        ("problem.json --out problem.json/a.svg", "problem.json/a.svg: a file stands where"),
        ("nothing.json --out a.svg", "nothing.json"),
    ],
)
def test_bad_input_is_named(plot, arguments, message):
    result = plot(arguments)
    assert result.exit_code == 2
    assert message in result.output
