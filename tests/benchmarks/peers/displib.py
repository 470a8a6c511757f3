"""A direct CP-SAT model of a DISPLIB problem, written from its rules."""

from collections import defaultdict


def cost(model, problem):
    """Time runs in ticks, several to the second, so that events of one second have an order.

    A resource is free one tick after it is left, which rules out swaps. Chains of more events in
    one second than it has ticks are ruled out too, so the bound is of a slightly harder problem.
    """
    ticks = 32
    operations = [operation for train in problem.trains for operation in train]
    horizon = max((op.start_lb for op in operations), default=0) + sum(
        op.min_duration + max((use.release_time for use in op.resources), default=0)
        for op in operations
    )
    last_tick = ticks * (horizon + 1)
    holds, chosen, second = defaultdict(list), {}, {}
    for number, train in enumerate(problem.trains):
        used = [model.new_bool_var("") for _ in train]
        seconds = [model.new_int_var(op.start_lb, horizon, "") for op in train]
        starts = [model.new_int_var(ticks * op.start_lb, last_tick, "") for op in train]
        arrivals, spans = defaultdict(list), defaultdict(list)
        for position, op in enumerate(train):
            model.add_linear_constraint(starts[position] - ticks * seconds[position], 0, ticks - 1)
            if op.start_ub is not None:
                model.add(seconds[position] <= op.start_ub).only_enforce_if(used[position])
            links = {successor: model.new_bool_var("") for successor in op.successors}
            model.add(used[position] == (sum(arrivals[position]) if position else 1))
            if links:
                model.add(sum(links.values()) == used[position])
            for successor, link in links.items():
                arrivals[successor].append(link)
                least = seconds[position] + op.min_duration
                model.add(seconds[successor] >= least).only_enforce_if(link)
                model.add(starts[successor] >= starts[position]).only_enforce_if(link)
            for use in op.resources:
                spans[use.resource].append((position, use.release_time, links))
            chosen[number, position], second[number, position] = used[position], seconds[position]
        for resource, uses in spans.items():
            # One interval covers all of a train's uses of a resource, which may overlap each other.
            start, end, size = (model.new_int_var(0, 2 * last_tick, "") for _ in range(3))
            present = model.new_bool_var("")
            for position, release, links in uses:
                model.add_implication(used[position], present)
                model.add(start <= starts[position]).only_enforce_if(used[position])
                if not links:
                    model.add(end == 2 * last_tick)
                for successor, link in links.items():
                    free = (
                        ticks * (seconds[successor] + release) if release else starts[successor] + 1
                    )
                    model.add(end >= free).only_enforce_if(link)
            holds[resource].append(model.new_optional_interval_var(start, size, end, present, ""))
    for intervals in holds.values():
        model.add_no_overlap(intervals)
    cost = 0
    for term in problem.objective:
        used, start = chosen[term.train, term.operation], second[term.train, term.operation]
        late, reached = model.new_int_var(0, horizon, ""), model.new_bool_var("")
        model.add(late >= start - term.threshold).only_enforce_if(used)
        model.add(start < term.threshold).only_enforce_if(used, ~reached)
        cost += term.coeff * late + term.increment * reached
    return cost
