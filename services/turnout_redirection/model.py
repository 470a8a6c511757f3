"""The redirection MIP: one binary for each option, and a series of objectives."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from turnout.mip import Program, Solution
from turnout_redirection.diving import good_plans
from turnout_redirection.options import Option

Floats = NDArray[np.float64]

_UNPLACED_PRICE = 20
"""In the dearest prices of a wagon. No proof rests on it."""


class Model:
    def __init__(self, program: Program, options: list[list[Option]], room: dict[str, int]) -> None:
        self._program = program
        self._options = [option for of_lot in options for option in of_lot]
        self._room = room
        self._calls: dict[int, list[int]] = {}
        """For each column that says that a train calls at a warehouse, the options that make it."""
        program.add_columns(len(self._options), upper=1, integer=True)
        self._each_lot_goes_whole_to_one_place()
        self._warehouses_take_what_they_have_room_for()
        self._lots_leave_only_if_they_do_not_fit()

    def price(self, value: Callable[[Option], float]) -> Floats:
        """An objective that adds up a value of each chosen option."""
        cost = np.zeros(len(self._program.columns))
        cost[: len(self._options)] = [value(option) for option in self._options]
        return cost

    def count_calls(self) -> Floats:
        """An objective that counts each train's distinct destinations."""
        open_ = np.flatnonzero(self._program.columns["upper"][: len(self._options)])
        placed = [int(i) for i in open_ if self._options[i].destination is not None]
        cost = self.price(lambda _: 0)
        shared = []
        for group in self._grouped(lambda o: (o.train, o.destination), placed):
            if len(group) == 1:
                cost[group] = 1
            else:
                shared.append(group)
        for group in shared:
            call = int(self._program.add_columns(1, upper=1, integer=True)[0])
            self._calls[call] = group
            for option in group:
                self._program.add_row([option, call], [1, -1], upper=0)
        return np.append(cost, np.ones(len(shared)))

    def rounded(self) -> Iterator[list[Option]]:
        """Good plans, soon. A wagon left unplaced is priced far above any rebooking."""
        dearest = max((option.cost / option.wagons for option in self._options), default=0)
        penalty = _UNPLACED_PRICE * (dearest or 1)
        self._program.columns["cost"] = self.price(
            lambda option: option.cost if option.destination else penalty * option.wagons
        )
        for x in good_plans(self._program, self._options, self._room):
            yield [self._options[i] for i in np.flatnonzero(x)]

    def minimise(
        self, cost: Floats, incumbent: list[Option], time_limit_s: float = math.inf
    ) -> tuple[Solution, list[Option]]:
        """Minimise `cost`, and hold all later objectives to the value reached."""
        program, x = self._program, self._values(incumbent)
        program.columns["cost"] = cost
        value = float(cost @ x)
        if value == 0:
            program.columns["upper"][cost > 0] = 0
            return Solution("optimal", 0.0, 0.0), incumbent

        relaxation = program.solve(relax=True)
        if relaxation.status == "optimal" and relaxation.objective > value - 1e-6:
            solution = Solution("optimal", value, value, x)
        elif relaxation.status == "optimal" and _integral(relaxation.x):
            solution = relaxation
        else:
            solution = program.solve(time_limit_s, start=x)
            solution = replace(solution, bound=max(solution.bound, relaxation.bound))
        if solution.objective < value:
            x = solution.x.round()
            value = float(cost @ x)
        self._hold(cost, value, relaxation)
        return solution, [self._options[i] for i in np.flatnonzero(x[: len(self._options)])]

    def _hold(self, cost: Floats, value: float, relaxation: Solution) -> None:
        """Keep `cost` at `value`. Options whose reduced cost alone exceeds that are closed."""
        program = self._program
        if relaxation.status == "optimal":
            reduced = program.reduced_costs(relaxation)
            too_dear = (relaxation.x < 1e-6) & (relaxation.objective + reduced > value + 1e-4)
            program.columns["upper"][too_dear] = 0
        priced = np.flatnonzero(cost)
        program.add_row(priced, cost[priced], upper=value + 1e-5)

    def _each_lot_goes_whole_to_one_place(self) -> None:
        lots = [option.lot for option in self._options]
        self._program.add_rows(len(set(lots)), (lots, range(len(lots)), 1), lower=1, upper=1)

    def _warehouses_take_what_they_have_room_for(self) -> None:
        for group in self._grouped(lambda option: option.destination):
            if (warehouse := self._options[group[0]].destination) is not None:
                wagons, unit = self._in_common_units(group)
                self._program.add_row(group, wagons, upper=self._room[warehouse] // unit)
                # No more of the largest lots fit than whole ones do, which the row above misses.
                size = max(wagons, default=1)
                if size > 1 and self._room[warehouse] // unit % size:
                    largest = [i for i, own in zip(group, wagons, strict=True) if own == size]
                    self._program.add_row(largest, 1, upper=self._room[warehouse] // unit // size)

    def _lots_leave_only_if_they_do_not_fit(self) -> None:
        """Unless a lot stays, the others that stay fill more than the room less its own size."""
        stays = [i for i, option in enumerate(self._options) if option.action == "keep"]
        for group in self._grouped(lambda option: option.booked, stays):
            wagons, unit = self._in_common_units(group)
            room = self._room[self._options[group[0]].booked] // unit
            if sum(wagons) > room:
                for at, size in enumerate(wagons):
                    crowded = room - size + 1
                    weights = [*wagons[:at], crowded, *wagons[at + 1 :]]
                    self._program.add_row(group, weights, lower=crowded)
            else:
                self._program.columns["lower"][group] = 1

    def _in_common_units(self, group: list[int]) -> tuple[list[int], int]:
        """Lots are mostly whole or half rakes; counting in those tightens the relaxation."""
        unit = math.gcd(*(self._options[i].wagons for i in group))
        return [self._options[i].wagons // unit for i in group], unit

    def _grouped(
        self, key: Callable[[Option], Hashable], among: Iterable[int] | None = None
    ) -> Iterable[list[int]]:
        groups = defaultdict(list)
        for i in range(len(self._options)) if among is None else among:
            groups[key(self._options[i])].append(i)
        return groups.values()

    def _values(self, chosen: list[Option]) -> Floats:
        x = self.price(lambda option: option is chosen[option.lot])
        for call, group in self._calls.items():
            x[call] = x[group].max()
        return x


def _integral(x: Floats) -> bool:
    return bool(np.abs(x - x.round()).max() < 1e-6)
