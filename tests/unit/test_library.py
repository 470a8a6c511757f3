"""The Python API, and the examples of its page."""

import gzip
import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from turnout import library, plugins
from turnout.errors import InputError

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests/promises/v1"
REDIRECTION = SAMPLES / "redirection.problem.json"


def test_the_examples_of_the_page_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    examples = re.findall(r"```python\n(.*?)```", Path("docs/python.md").read_text(), re.DOTALL)
    assert len(examples) == 4
    exec("\n".join(examples), {})


@pytest.mark.parametrize("kind", ["redirection", "rerouting", "locomotive", "timetable"])
def test_each_kind_is_solved_checked_and_drawn(kind, tmp_path):
    file = SAMPLES / f"{kind}.problem.json"
    plan = library.solve(file, engine="highs", iterations=50, threads=1)
    assert library.check(file, plan.model_dump(mode="json")) == []
    assert library.check(file, plan.replace(objective=plan.objective + 5))
    chart = library.plot(file, plan, width=400)
    chart.save(tmp_path / "plan.png")
    assert chart._repr_svg_().startswith("<svg")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_dict_is_left_as_it_is_and_an_unknown_field_is_named(tmp_path):
    data = json.loads(REDIRECTION.read_text())
    data |= {"kind": " Redirection", "format_version": "1", "pinz": []}
    (tmp_path / "p.json.gz").write_bytes(gzip.compress(json.dumps(data).encode()))
    before = json.dumps(data)
    for source in (data, str(tmp_path / "p.json.gz")):
        with pytest.warns(UserWarning, match="unknown field pinz") as caught:
            assert library.read_problem(source).kind == "redirection"
        assert caught[0].filename == __file__
    assert json.dumps(data) == before


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: library.solve("absent.json"), "absent.json"),
        (lambda: library.solve([1]), "found a list"),
        (lambda: library.solve({"kind": "shunting"}), "must be one of"),
        (lambda: library.solve(REDIRECTION, engine="cplex"), "engine: must be one of"),
        (lambda: library.solve(REDIRECTION, time_limit_s=float("nan")), "time_limit_s"),
        (lambda: library.solve(REDIRECTION, method="tabu"), "no method 'tabu'"),
        (lambda: library.solve(library.solve(REDIRECTION, engine="highs")), "expected a problem"),
        (lambda: library.check(REDIRECTION, SAMPLES / "timetable.plan.json"), "kind"),
        (lambda: library.plot(REDIRECTION, width=1), "width"),
        (lambda: library.plot(REDIRECTION).save("plan.pdf"), r"\.svg or \.png"),
    ],
)
def test_a_mistake_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_ctrl_c_stops_the_search_and_is_then_raised():
    with pytest.raises(KeyboardInterrupt):
        library.solve(
            REDIRECTION, engine="highs", on_plan=lambda _: signal.raise_signal(signal.SIGINT)
        )
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_notebook_shows_a_plan_with_its_text_as_text():
    data = json.loads(REDIRECTION.read_text())
    data["trains"][0]["number"] = "<script>"
    html = library.solve(data, engine="highs")._repr_html_()
    assert "<script>" not in html
    assert "stop &lt;script&gt; at B" in html


def test_a_fifth_kind_can_be_a_package_of_its_own(tmp_path, monkeypatch):
    (tmp_path / "shunting.py").write_text(
        "from turnout import Solver\n"
        "from turnout.contracts.problem import Plan, Problem\n"
        "class Yard(Problem):\n"
        "    kind: str = 'shunting'\n"
        "    wagons: int\n"
        "def solve(problem, budget, on_plan):\n"
        "    return Plan(status='optimal', objective=problem.wagons)\n"
        "SOLVER = Solver(Yard, Plan, solve, lambda problem, plan: [])\n"
    )
    (info := tmp_path / "shunting-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: shunting\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[turnout.solvers]\nshunting = shunting:SOLVER\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugins, "_paths", plugins._paths.__wrapped__)
    assert library.solve({"kind": "shunting", "wagons": 7}).objective == 7
    with pytest.raises(InputError, match="no picture"):
        library.plot({"kind": "shunting", "wagons": 7})


def test_importing_turnout_loads_no_solver():
    code = "import sys, turnout; assert not {'numba', 'scipy', 'aiokafka'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
