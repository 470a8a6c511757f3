"""Direct CP-SAT models of timetable and DISPLIB problems, written from their rules."""

from collections import defaultdict
from itertools import combinations, pairwise

from ortools.sat.python import cp_model

from turnout.contracts.displib import DisplibProblem
from turnout.contracts.pins import MeetPin, TrackPin

WORKERS = 2
WEIGHT_SCALE = 1000


def solve(problem, time_limit_s):
    """The best objective, if any, and the bound, which is infinite if there is no plan."""
    model = cp_model.CpModel()
    is_displib = isinstance(problem, DisplibProblem)
    scale = 1 if is_displib or all(t.weight % 1 == 0 for t in problem.trains) else WEIGHT_SCALE
    model.minimize(
        _displib(model, problem) if is_displib else _Timetable(model, problem).cost(scale)
    )
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit_s
    solver.parameters.num_workers = WORKERS
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return None, float("inf")
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value / scale if found else None, solver.best_objective_bound / scale


def _displib(model, problem):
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


class _Timetable:
    def __init__(self, model, problem):
        self.model, self.problem = model, problem
        self.sections = {section.id: section for section in problem.sections}
        steps = [step for train in problem.trains for step in train.run]
        moments = [
            problem.now,
            *(s.leave for s in steps),
            *(s.not_before or s.enter for s in steps),
        ]
        moments += [outage.end for outage in [*problem.blockages, *problem.closures]]
        self.horizon = max(map(self.at, moments)) + 12 * 3600
        self.times, self.holds, self.entries = {}, defaultdict(list), defaultdict(list)
        for train in problem.trains:
            self._times(train)
            self._stays(train)
        self._conflicts()
        for pin in problem.pins:
            if isinstance(pin, MeetPin):
                self._meet(pin)

    def at(self, time):
        return int((time - self.problem.now).total_seconds())

    def _interrupting(self, train):
        last = train.run[-1]
        closures = self.problem.closures
        return [c for c in closures if c.yard == last.section and c.start <= last.enter < c.end]

    def _times(self, train):
        model, at, times = self.model, self.at, []
        for index, step in enumerate(train.run):
            if step.entered:
                times.append(at(step.entered))
                continue
            times.append(time := model.new_int_var(0, self.horizon, ""))
            if step.not_before:
                model.add(time >= at(step.not_before))
            if not train.early_running or not (index or step.not_before):
                model.add(time >= at(step.enter))
            recoveries = [c.recovery_end for c in self.problem.closures if c.recovery_end]
            if train.fixed or any(step.enter >= end for end in recoveries):
                model.add(time == at(step.enter))
            for closure in self.problem.closures:
                if index and closure.yard == step.section:
                    self._outside(time + 1, time, closure)
        last = train.run[-1]
        if last.entered:
            fact = times[-1] + last.min_s
            times.append(max(fact, at(last.leave)) if last.stop else fact)
        else:
            for closure in self._interrupting(train):
                if closure.window_s is not None:
                    model.add(times[-1] <= at(closure.end) + closure.window_s)
            times.append(model.new_int_var(0, self.horizon, ""))
            if train.fixed:
                model.add(times[-1] == at(last.leave))
        self.times[train.id] = times

    def _outside(self, leave, enter, outage, *conditions):
        if outage.start < outage.end:
            before = self.model.new_bool_var("")
            self.model.add(leave <= self.at(outage.start)).only_enforce_if(before, *conditions)
            self.model.add(enter >= self.at(outage.end)).only_enforce_if(~before, *conditions)

    def _stays(self, train):
        model, times = self.model, self.times[train.id]
        stays = [leave - enter for enter, leave in pairwise(times)]
        stops = [model.new_bool_var("") for _ in train.run]
        for index, (step, stay) in enumerate(zip(train.run, stays, strict=True)):
            section = self.sections[step.section]
            if section.type == "line" or step.stop:
                model.add(stops[index] == int(section.type != "line"))
            else:
                passing = stay <= step.min_s + self.problem.stop_threshold_s
                model.add(passing).only_enforce_if(~stops[index])
            if not isinstance(times[index + 1], int):
                least = step.min_s
                if section.type == "line":
                    least += step.braking_s * sum(stops[index + 1 : index + 2])
                    least += step.starting_s * sum(stops[max(index - 1, 0) : index])
                model.add(stay >= least)
                if step.stop:
                    model.add(times[index + 1] >= self.at(step.leave))
            if index and not section.simultaneous_entry:
                self.entries[section.id].append((train, step, times[index]))
            if section.tracks:
                self._tracks(train, step, times[index], times[index + 1], stops[index])

    def _tracks(self, train, step, enter, leave, stops):
        model, section = self.model, self.sections[step.section]
        if isinstance(leave, int) and leave + section.separation_s <= 0:
            return
        on = {track.id: model.new_bool_var("") for track in section.tracks}
        model.add_exactly_one(on.values())
        if step.track and (step.entered or train.fixed):
            model.add(on[step.track] == 1)
        size = model.new_int_var(0, 4 * self.horizon + 10**6, "")
        for track in section.tracks:
            here, end = on[track.id], leave + section.separation_s
            interval = model.new_optional_interval_var(enter, size, end, here, "")
            self.holds[section.id, track.id].append((train.id, step.entered, interval))
            if step.entered:
                continue
            too_long = track.length_m is not None and (train.length_m or 0) > track.length_m
            if too_long or (track.passing is not None and train.category not in track.passing):
                model.add(here == 0)
            if track.stopping is not None and train.category not in track.stopping:
                model.add_implication(here, ~stops)
            if TrackPin(train=train.id, section=section.id, track=track.id) in self.problem.pins:
                model.add(here == 1)
            for blockage in self.problem.blockages:
                listed = blockage.tracks is None or track.id in blockage.tracks
                if blockage.section == section.id and listed:
                    self._outside(leave, enter, blockage, here)

    def _conflicts(self):
        """A train is taken not to come back to a track within the separation."""
        model = self.model
        for holds in self.holds.values():
            ahead = [interval for _, entered, interval in holds if not entered]
            model.add_no_overlap(ahead)
            for _, entered, interval in holds:
                if entered:
                    model.add_no_overlap([*ahead, interval])
        for entries in self.entries.values():
            for (one, step, time), (other, other_step, other_time) in combinations(entries, 2):
                if one is not other and not (step.entered and other_step.entered):
                    first = model.new_bool_var("")
                    model.add(other_time >= time + one.entry_gap_s).only_enforce_if(first)
                    model.add(time >= other_time + other.entry_gap_s).only_enforce_if(~first)

    def _meet(self, pin):
        stays = []
        for train in self.problem.trains:
            times = self.times[train.id]
            stays += [
                times[index : index + 2]
                for index, step in enumerate(train.run)
                if train.id in pin.trains
                and step.section == pin.section
                and not isinstance(times[index + 1], int)
            ][:1]
        if len(stays) == 2:
            self.model.add(stays[0][1] >= stays[1][0])
            self.model.add(stays[1][1] >= stays[0][0])

    def _largest(self, values):
        largest = self.model.new_int_var(0, 4 * self.horizon + 10**6, "")
        for value in values:
            self.model.add(largest >= value)
        return largest

    def cost(self, scale):
        objective, total = self.problem.objective, 0
        for train in self.problem.trains:
            times, interrupted = self.times[train.id], self._interrupting(train)
            late = [
                time - self.at(step.enter) for step, time in zip(train.run, times, strict=False)
            ]
            if objective in ("final_delay", "stop_delay"):
                for index, step in enumerate(train.run):
                    commercial = objective == "stop_delay" and step.stop and index
                    if commercial or index == len(late) - 1:
                        excess = late[index] - self.problem.delay_threshold_s
                        total += round(scale * train.weight) * self._largest([excess])
            elif objective == "deviation" and not interrupted:
                total += scale * self._largest([*late, *(-seconds for seconds in late)])
            elif objective == "transport_time" and interrupted and len(train.run) > 1:
                total += scale * (times[-2] - times[1])
        return total
