"""The best plan so far, what has been proven about it, and the steps in which plans differ."""

import math
from threading import Lock

import numpy as np

from turnout_locomotive.network import Floats, Ints, Network, Paths
from turnout_locomotive.paths import Assignment, assess, empty_paths
from turnout_locomotive.repair import pack, repair

_SLACK = 1e-3
"""The share of a grain by which a bound may be too high through rounding errors."""


def _grain(values: Floats) -> float:
    """The greatest common divisor of `values`.

    If they are not whole thousandths, differences below a millionth of the largest are ignored.
    """
    thousandths = np.unique(values) * 1000
    if not np.allclose(thousandths, np.round(thousandths), rtol=1e-12, atol=0):
        return float(values.max()) / 1e6
    return int(np.gcd.reduce(np.round(thousandths).astype(np.int64))) / 1000 or 1.0


def round_up(bound: float, grain: float) -> float:
    """The least multiple of `grain` that `bound` does not rule out."""
    return round(math.ceil(bound / grain - _SLACK) * grain, 9) if math.isfinite(bound) else bound


class Incumbent:
    """Plans are ranked by importance lost, then cost, then locomotives changed from `standing`."""

    def __init__(self, network: Network, standing: Paths) -> None:
        self.network, self.standing = network, standing
        self.best = assess(network, empty_paths(network))
        self._offering = Lock()
        self.cost_bound = self.lost_bound = 0.0

        costs = np.concatenate(
            [network.swap_cost.ravel(), network.inspection_cost, [network.other_handover]]
        )
        self.cost_grain, self.loss_grain = _grain(costs), _grain(network.importance)
        self.typical_cost = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        self.highest_cost = 2 * network.dearest * float(network.room[: network.nodes].sum())
        """No plan costs more."""
        positive = network.importance[network.importance > 0]
        least = max(positive.min(), positive.max() / 1000) if len(positive) else 1.0
        self.typical_importance = float(least)
        self.loss_weight = 50 * self.typical_cost / self.typical_importance
        """A price for a unit of importance that is seldom worth paying. No proof rests on it."""

    @property
    def loss_proven(self) -> bool:
        return self.lost_bound >= self.best.lost - self.loss_grain / 2

    @property
    def proven(self) -> bool:
        return self.loss_proven and self.cost_bound >= self.best.cost - self.cost_grain / 2

    def offer(self, paths: Paths) -> None:
        plan = assess(self.network, paths)
        with self._offering:
            self.best = min(self.best, plan, key=self._rank)

    def complete(self, owners: Ints, offered: Paths, steps: int = 0, seed: int = 0) -> None:
        """Offer a plan made of those of `offered` that fit together, in order, and a repair."""
        paths = empty_paths(self.network)
        pack(self.network, owners, offered, paths)
        # What has no importance is still worth hauling where that costs nothing.
        worth = self.loss_weight * self.network.importance + 1e-5 * self.network.needed
        repair(self.network, paths, worth, steps, seed % 2**32)
        self.offer(paths)

    def _rank(self, plan: Assignment) -> tuple[float, float, int]:
        return plan.lost, plan.cost, int((plan.paths != self.standing).any(axis=1).sum())
