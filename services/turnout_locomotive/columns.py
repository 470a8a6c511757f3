"""The paths found so far, which are the master problem's columns."""

from copy import copy
from threading import Lock

import numpy as np

from turnout.kernels import kernel
from turnout_locomotive.network import END, Flags, Floats, Ints, Network, Paths


class Columns:
    """A growing set of (locomotive, path). A column keeps its number for good.

    Threads may add at any time, so a reader takes the length once and keeps below it.
    """

    def __init__(self, network: Network) -> None:
        self._adding, self._length = Lock(), 0
        self._numbers: dict[tuple[int, bytes], int] = {}
        self._owners: Ints = np.empty(0, np.int64)
        self._costs: Floats = np.empty(0)
        self._paths: Paths = np.empty((0, network.width), np.int32)

    def __len__(self) -> int:
        return self._length

    @property
    def owners(self) -> Ints:
        return self._owners[: len(self)]

    @property
    def costs(self) -> Floats:
        return self._costs[: len(self)]

    @property
    def paths(self) -> Paths:
        return self._paths[: len(self)]

    def copy(self) -> "Columns":
        with self._adding:
            twin = copy(self)
            twin._numbers, twin._owners = self._numbers.copy(), self._owners.copy()
            twin._costs, twin._paths = self._costs.copy(), self._paths.copy()
        return twin

    def add(self, paths: Paths, costs: Floats, owners: Ints | None = None) -> Ints:
        """Add the paths that are not known, by default one for each locomotive. Returns numbers."""
        owners = np.arange(len(paths)) if owners is None else owners
        with self._adding:
            if len(self) + len(paths) > len(self._owners):
                size = 2 * (len(self) + len(paths))
                self._owners, self._costs = (
                    np.resize(self._owners, size),
                    np.resize(self._costs, size),
                )
                self._paths = np.resize(self._paths, (size, paths.shape[1]))
            known = self._numbers
            keys = zip(owners.tolist(), map(np.ndarray.tobytes, paths), strict=True)
            numbers = [known.setdefault(key, len(known)) for key in keys]
            self._owners[numbers] = owners
            self._costs[numbers], self._paths[numbers] = costs, paths
            self._length = len(known)
        return np.array(numbers, dtype=np.int64)


@kernel
def total_prices(paths: Paths, prices: Floats) -> Floats:
    """The sum of the elements' prices along each path."""
    totals = np.zeros(len(paths))
    for column in range(len(paths)):
        for element in paths[column]:
            if element == END:
                break
            totals[column] += prices[element]
    return totals


@kernel
def permitted(owners: Ints, paths: Paths, barred: Flags, required: Ints) -> Flags:
    """Which columns avoid what is barred to their locomotive and hold what is required of it."""
    demands = np.zeros(len(barred), np.int64)
    demanded = np.zeros(barred.shape, np.bool_)
    for pair in range(len(required)):
        demands[required[pair, 0]] += 1
        demanded[required[pair, 0], required[pair, 1]] = True
    result = np.ones(len(paths), np.bool_)
    for column in range(len(paths)):
        k, met = owners[column], 0
        for element in paths[column]:
            if element == END:
                break
            result[column] &= not barred[k, element]
            met += demanded[k, element]
        result[column] &= met == demands[k]
    return result


@kernel
def rows_used(network: Network, owners: Ints, paths: Paths) -> tuple[Ints, Ints]:
    """Column starts and row numbers of the paths' matrix. Locomotives' rows follow the others."""
    starts = np.zeros(len(paths) + 1, np.int64)
    rows = np.empty(paths.size, np.int64)
    count = 0
    for column in range(len(paths)):
        for element in paths[column]:
            if element == END:
                break
            rows[count] = network.row_of[element]
            count += 1
        rows[count] = len(network.room) + owners[column]
        count += 1
        starts[column + 1] = count
    return starts, rows[:count]
