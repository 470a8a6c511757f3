"""A good plan for a large problem, by rounding its linear relaxation a few options at a time."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from turnout.mip import Program, Solution
from turnout_redirection.options import Option

Floats = NDArray[np.float64]

_ROUNDED_AT_ONCE = 0.25
"""The share of what is fractional that is rounded before the relaxation is solved again."""
_OPTIONS_FOR_A_LOT = 5
_MOST_NODES = 50


def good_plans(program: Program, options: list[Option], room: dict[str, int]) -> Iterator[Floats]:
    """Whole solutions, until time runs out: a dive's, and then the best near it. The program
    keeps its bounds."""
    root = program.solve(relax=True)
    if root.status != "optimal":
        return
    with _bounds_kept(program):
        x = _Dive(program, options, room).run()
    if x is None:
        return
    yield x
    with _bounds_kept(program):
        program.columns["upper"][~_neighbourhood(program, options, root, x)] = 0
        nearby = program.solve(start=x, node_limit=_MOST_NODES)
    if nearby.found:
        yield nearby.x.round()


@contextmanager
def _bounds_kept(program: Program) -> Iterator[None]:
    bounds = program.columns[["lower", "upper"]].copy()
    try:
        yield
    finally:
        program.columns[["lower", "upper"]] = bounds


def _neighbourhood(
    program: Program, options: list[Option], root: Solution, x: Floats
) -> NDArray[np.bool_]:
    """The options of `x`, and the likeliest for the lots on which the relaxation disagrees."""
    lots = np.array([option.lot for option in options])
    disputed = lots[(x == 1) & (root.x < 1 - 1e-6)]
    others = np.flatnonzero(np.isin(lots, disputed))
    order = np.argsort(program.reduced_costs(root)[others], kind="stable")
    is_open = x == 1
    is_open[others[order[: _OPTIONS_FOR_A_LOT * len(disputed)]]] = True
    return np.asarray(is_open)


class _Dive:
    """Which lots stay is settled first. The rest can always be rounded, as any may go unplaced."""

    def __init__(self, program: Program, options: list[Option], room: dict[str, int]) -> None:
        self._program, self._options, self._left = program, options, dict(room)
        self._wagons = np.array([option.wagons for option in options])
        self._placed: set[int] = set()
        self._unsettled: dict[str, list[int]] = defaultdict(list)
        """By warehouse, the options of its lots to stay."""
        for column, option in enumerate(options):
            if option.action == "keep":
                self._unsettled[option.booked].append(column)

    def run(self) -> Floats | None:
        while (relaxation := self._program.solve(relax=True)).status == "optimal":
            x = relaxation.x.round(6)
            fractional = np.flatnonzero(x % 1)
            if not len(fractional):
                return x
            if self._unsettled:
                self._settle_stays(x)
            else:
                # Small lots fill what large ones leave, and mostly come out whole by themselves.
                order = np.lexsort((-x[fractional], -self._wagons[fractional]))
                for column in fractional[order][: _some(len(fractional)) // 2 + 1].tolist():
                    self._take_if_it_fits(column)
        return None

    def _settle_stays(self, x: Floats) -> None:
        """At the warehouses nearest to whole, let lots stay for as long as any fits."""
        doubt = {
            warehouse: np.minimum(x[stays], 1 - x[stays]).sum()
            for warehouse, stays in self._unsettled.items()
        }
        doubtful = sorted((w for w in doubt if doubt[w]), key=doubt.__getitem__)
        for warehouse in doubtful[: _some(len(doubtful)) + 1] or list(doubt):
            stays = self._unsettled.pop(warehouse)
            for column in sorted(stays, key=lambda column: (-x[column], -self._wagons[column])):
                self._take_if_it_fits(column)

    def _take_if_it_fits(self, column: int) -> None:
        option = self._options[column]
        to = option.destination
        if option.lot in self._placed or (to is not None and option.wagons > self._left[to]):
            self._program.columns["upper"][column] = 0
            return
        self._program.columns["lower"][column] = 1
        self._placed.add(option.lot)
        if to is not None:
            self._left[to] -= option.wagons


def _some(count: int) -> int:
    return int(_ROUNDED_AT_ONCE * count)
