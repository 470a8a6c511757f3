"""A MIP over the paths found so far, which finds good plans and settles ties. It proves nothing."""

import numpy as np

from turnout.mip import Engines
from turnout_locomotive.paths import usage
from turnout_locomotive.relaxation import Relaxation

_MOST_PATHS_PER_LOCOMOTIVE = 30
_MOST_NODES = 200


def pick_columns(engines: Engines, root: Relaxation, reach: float, time_limit_s: float) -> None:
    """Offer the best plan made of known paths and, among equals, the one that changes least.

    Only paths with a reduced cost within `reach` take part, beside the incumbent's.
    """
    incumbent, columns = root.search.incumbent, root.columns
    in_hand = root.add_incumbent()
    # No plan as good as the incumbent holds a path that alone lifts the bound above it.
    reduced_costs = root.reduced_costs()
    if incumbent.proven:
        # Only ties are left to settle, and those locomotives that are unchanged may stay so.
        unchanged = (columns.paths[in_hand] == incumbent.standing).all(axis=1)
        reduced_costs[unchanged[columns.owners[: len(reduced_costs)]]] = np.inf
    reduced_costs[in_hand] = -np.inf
    reach = min(reach, root.to_beat - root.bound) + root.grain / 100
    useful = np.count_nonzero(reduced_costs <= reach)
    most = min(int(useful), _MOST_PATHS_PER_LOCOMOTIVE * len(in_hand))
    chosen = np.argsort(reduced_costs, kind="stable")[:most]
    changes = (columns.paths[chosen] != incumbent.standing[columns.owners[chosen]]).any(axis=1)
    per_change = root.grain / (2 * len(in_hand))

    program, block = engines.program(), root.block(chosen)
    program.add_rows(len(root.lower), None, root.lower, root.upper)
    block._replace(cost=block.cost + per_change * changes, upper=np.ones(most)).add_to(
        program, True
    )
    root.uncovered.add_to(program, True)
    left_out = usage(root.network, columns.paths[in_hand])[root.network.needed] == 0
    start = np.concatenate([np.isin(chosen, in_hand), left_out])
    gap = per_change / 2 if incumbent.proven else root.grain / 4
    solution = program.solve(time_limit_s, start=start, gap=gap, node_limit=_MOST_NODES)
    program.close()
    if solution.found:
        picked = chosen[solution.x[:most] > 0.5]
        incumbent.complete(columns.owners[picked], columns.paths[picked])
