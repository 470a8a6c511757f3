"""Compiles or loads every kernel, by solving a very small problem."""

from turnout.contracts.rerouting import ReroutingProblem
from turnout.solving import Budget
from turnout_rerouting.solve import solve


def warm_up() -> None:
    early, late = "2026-01-01T00:00:00Z", "2026-01-01T01:00:00Z"
    times = {"departure": early, "arrival": late, "capacity": 1}
    problem = ReroutingProblem.model_validate(
        {
            "start": early,
            "end": late,
            "penalty_h": 1,
            "terminals": [{"id": name, "cars_per_h": 1} for name in "AB"],
            "trains": [{"id": "T", "origin": "A", "destination": "B", **times}],
            "shipments": [
                {"id": "S", "cars": 1, "ready": early, "due": early, "trip_plan": ["A", "B"]}
            ],
        }
    )
    solve(problem, Budget(threads=1), lambda _: None)
