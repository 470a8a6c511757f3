"""A process has one Gurobi environment, and a failed licence costs a warning and little time."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.unit.redirection.problems import line_of_warehouses
from turnout.errors import InputError
from turnout.mip import Engines, licence
from turnout.mip import engines as engines_module
from turnout.solving import Budget
from turnout_redirection import SOLVER

gp = pytest.importorskip("gurobipy")
PROBLEM = line_of_warehouses([9, 5, 0, 0], [("C", 5), ("D", 9)])


@pytest.fixture
def opened(monkeypatch):
    """The attempts to open an environment. Each waits while `opened.answers` is clear."""

    class Attempts(list):
        answers = threading.Event()

    def open_environment():
        attempts.append(None)
        attempts.answers.wait()
        return engines_module._open_environment()

    attempts = Attempts()
    attempts.answers.set()
    monkeypatch.setattr(engines_module, "_licence", licence.Licence(open_environment))
    yield attempts
    attempts.answers.set()


def solve(**budget):
    return SOLVER.solve_checked(PROBLEM, Budget(**budget))


def test_solves_and_threads_share_one_environment(opened):
    with ThreadPoolExecutor(3) as threads:
        plans = list(threads.map(lambda _: solve(engine="gurobi"), range(6)))
    assert {(plan.objective, *plan.engines) for plan in plans} == {(90, "gurobi")}
    assert len(opened) == 1


def test_a_wrong_licence_path_is_named_and_tried_again_later(opened, monkeypatch, tmp_path):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "absent.lic"))
    with pytest.raises(InputError, match=r"absent\.lic"):
        solve(engine="gurobi")
    plan = solve()
    assert (plan.status, plan.engines, len(opened)) == ("optimal", ["highs"], 1)
    assert "absent.lic" in plan.warnings[0]
    monkeypatch.delenv("GRB_LICENSE_FILE")
    monkeypatch.setattr(licence, "_RETRY_S", 0)
    assert solve(engine="gurobi").warnings == []


def test_a_silent_licence_server_is_not_waited_for(opened, monkeypatch):
    monkeypatch.setattr(engines_module, "_MOST_WAIT_S", 0)
    monkeypatch.setattr(engines_module, "_LEAST_WAIT_S", 0)
    opened.answers.clear()
    plan = solve()
    assert (plan.status, plan.engines) == ("optimal", ["highs"])
    assert "has not answered" in plan.warnings[0]
    with pytest.raises(InputError, match="has not answered"):
        solve(engine="gurobi", time_limit_s=0.05)
    opened.answers.set()
    assert (solve(engine="gurobi").engines, len(opened)) == (["gurobi"], 1)


def test_a_passing_licence_error_is_not_taken_for_a_size_limit(opened, monkeypatch):
    from turnout.mip.gurobi import Gurobi

    def fail(self, options):
        raise gp.GurobiError(gp.GRB.Error.NO_LICENSE, "the token has expired")

    monkeypatch.setattr(engines_module, "_LEAST_WAIT_S", 60)
    with monkeypatch.context() as patch:
        patch.setattr(Gurobi, "solve", fail)
        plan = solve()
    assert plan.engines == ["highs"]
    assert "the token has expired" in plan.warnings[0]
    assert (solve().engines, len(opened)) == (["gurobi"], 2)


def test_a_program_does_not_wait_for_its_turn_past_its_time_limit(opened):
    with Engines(Budget(engine="gurobi")) as engines:
        program = engines.program()
        program.add_columns(1, cost=-1, upper=1)
        with engines.backend((0, 0)).turn(lambda: False):
            assert program.solve(time_limit_s=0).status == "unknown"
        assert program.solve().status == "optimal"
