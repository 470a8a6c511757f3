"""The ten instances of Anoop and Panicker (2019), from their Tables 1 to 4."""

import pytest

from turnout.contracts.redirection import RedirectionProblem
from turnout.solving import Budget
from turnout_redirection import SOLVER

ROUTE = "ABCDEFGH"
RAKE = 58
FREE_TONNES = [3888, 6222, 2902, 15176, 7225, 3453, 6708, 21308]
PRICES = [
    [0, 141.89, 149.78, 206.97, 252.45, 316.35, 413.93, 413.93],
    [141.89, 0, 141.89, 157.65, 206.97, 282.89, 380.58, 413.93],
    [149.78, 141.89, 0, 141.89, 149.78, 252.45, 316.35, 347.34],
    [206.97, 157.65, 141.89, 0, 141.89, 157.65, 252.45, 282.89],
    [252.45, 206.97, 149.78, 141.89, 0, 149.78, 206.97, 252.45],
    [316.35, 282.89, 252.45, 157.65, 149.78, 0, 149.78, 157.65],
    [413.93, 380.58, 316.35, 252.45, 206.97, 149.78, 0, 149.78],
    [413.93, 413.93, 347.34, 282.89, 252.45, 157.65, 149.78, 0],
]


def instance(booked, position):
    """`booked` gives the free tonnes where the rake, or each of its halves, is bound."""
    free = dict(zip(ROUTE, FREE_TONNES, strict=True)) | booked
    lots = [{"destination": name, "wagons": RAKE // len(booked)} for name in booked]
    return RedirectionProblem(
        wagon_tonnes=62,
        min_wagons=10,
        warehouses=[{"id": name, "free_tonnes": tonnes} for name, tonnes in free.items()],
        rebooking_cost={
            name: dict(zip(ROUTE, row, strict=True))
            for name, row in zip(ROUTE, PRICES, strict=True)
        },
        trains=[{"id": "T", "route": [*ROUTE], "next_stop": ROUTE[position - 1], "lots": lots}],
    )


@pytest.mark.parametrize(
    ("booked", "position", "destinations", "cost", "actions"),
    [
        ({"F": 3453}, 1, "A", 0, "intercept"),
        ({"F": 3453}, 6, "G", 8686.95, "forward"),
        ({"A": 1688, "B": 1222}, 1, "CD", 8915.33, "forward forward"),
        ({"D": 1800, "E": 1625}, 4, "DF", 4343.47, "keep forward"),
        ({"D": 15176, "E": 1625}, 4, "DD", 0, "keep intercept"),
        ({"D": 15176, "E": 1625}, 5, "DD", 4114.67, "keep backward"),
        ({"B": 1222, "C": 1302}, 2, "AD", 8229.33, "backward forward"),
        ({"A": 1688, "H": 1308}, 1, "BB", 4114.67, "forward intercept"),
        ({"G": 1708, "H": 1308}, 1, "AA", 0, "intercept intercept"),
        ({"C": 2902}, 3, "D", 8229.33, "forward"),
    ],
)
def test_the_papers_results(booked, position, destinations, cost, actions):
    plan = SOLVER.solve_checked(instance(booked, position), Budget())
    assert plan.status == "optimal"
    assert "".join(lot.destination for lot in plan.lots) == destinations
    assert [lot.action.removeprefix("rebook_") for lot in plan.lots] == actions.split()
    assert plan.objective == pytest.approx(cost, abs=0.3)  # Table 3 rounds the prices.
