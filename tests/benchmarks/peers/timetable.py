"""A direct CP-SAT model of a timetable problem, written from its rules."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import combinations, pairwise, product

from ortools.sat.python import cp_model

from tests.benchmarks.peers import displib
from turnout.contracts.displib import DisplibProblem
from turnout.contracts.pins import HoldPin, TrackPin
from turnout.contracts.timetable import TimetableTrain

SCALE = 1000
"""Weights and costs are taken to be in thousandths."""


def solve(problem, time_limit_s, workers=2):
    """The best objective, if any, and the bound, which is infinite if there is no plan."""
    model = cp_model.CpModel()
    is_displib = isinstance(problem, DisplibProblem)
    scale = 1 if is_displib else SCALE
    model.minimize(displib.cost(model, problem) if is_displib else _Timetable(model, problem).cost)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit_s
    solver.parameters.num_workers = workers
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return None, float("inf")
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value / scale if found else None, solver.best_objective_bound / scale


@dataclass
class _Way:
    """A train's own run or a diversion. Its rules bind only if it is `taken`."""

    train: TimetableTrain
    run: list
    taken: object
    times: list = field(default_factory=list)
    """The entries, and the leaving of the last step. Facts are plain numbers."""

    def visits(self, section):
        return [index for index, step in enumerate(self.run) if step.section == section]

    def is_past(self, index):
        return isinstance(self.times[index], int)

    def ahead(self, section):
        return [index for index in self.visits(section) if not self.is_past(index + 1)]


class _Timetable:
    def __init__(self, model, problem):
        self.model, self.problem, self.cost = model, problem, 0
        self.sections = {section.id: section for section in problem.sections}
        steps = [step for train in problem.trains for step in train.run]
        moments = [problem.now, *(max(s.leave, s.not_before or s.leave) for s in steps)]
        moments += [o.end for o in [*problem.blockages, *problem.closures, *problem.restrictions]]
        self.horizon = max(map(self.at, moments)) + 12 * 3600
        self.holds, self.entries = defaultdict(list), defaultdict(list)
        self.ways, self.cancelled = defaultdict(list), {}
        for train in problem.trains:
            self._train(train)
        self._conflicts()
        for link in problem.connections:
            self._connection(link)
        for deadline in problem.deadlines:
            self._deadline(deadline)
        for pin in problem.pins:
            if len(set(getattr(pin, "trains", ()))) == 2:
                for pair in product(*(self.ways[train] for train in pin.trains)):
                    self._pin(pin, *pair)

    def at(self, time):
        return int((time - self.problem.now).total_seconds())

    def flag(self, price=0):
        flag = self.model.new_bool_var("")
        self.cost += round(SCALE * price) * flag
        return flag

    def require(self, rule, *conditions):
        self.model.add(rule).only_enforce_if(*conditions)

    def _train(self, train):
        ways = self.ways[train.id] = [_Way(train, train.run, self.flag())]
        for way in train.diversions:
            if not train.fixed and not train.run[way.after + 1].entered:
                run = [*train.run[: way.after + 1], *way.run, *train.run[way.before :]]
                ways.append(_Way(train, run, self.flag(way.cost)))
        cancelled = self.cancelled[train.id] = self.flag(train.cancel_cost or 0)
        if train.cancel_cost is None or train.fixed or train.run[0].entered:
            self.model.add(cancelled == 0)
        self.model.add_exactly_one(cancelled, *(way.taken for way in ways))
        for way in ways:
            self._times(way)
            self._stays(way)
            self._objective(way)

    def _interrupting(self, train):
        last = train.run[-1]
        closures = self.problem.closures
        return [c for c in closures if c.yard == last.section and c.start <= last.enter < c.end]

    def _is_commercial(self, step):
        return step.stop and self.sections[step.section].type != "line"

    def _times(self, way):
        at, train, times, closures = self.at, way.train, way.times, self.problem.closures
        for index, step in enumerate(way.run):
            if step.entered:
                times.append(at(step.entered))
                continue
            times.append(time := self.model.new_int_var(0, self.horizon, ""))
            if step.not_before:
                self.require(time >= at(step.not_before), way.taken)
            if not train.early_running or not (index or step.not_before):
                self.require(time >= at(step.enter), way.taken)
            if train.fixed or any(
                c.recovery_end and step.enter >= c.recovery_end for c in closures
            ):
                self.require(time == at(step.enter), way.taken)
            for closure in closures:
                if index and closure.yard == step.section:
                    self._outside(time + 1, time, closure, way.taken)
        last = way.run[-1]
        if last.entered:
            fact = times[-1] + last.min_s
            times.append(max(fact, at(last.leave)) if self._is_commercial(last) else fact)
            return
        for closure in self._interrupting(train):
            if closure.window_s is not None:
                self.require(times[-1] <= at(closure.end) + closure.window_s, way.taken)
        times.append(self.model.new_int_var(0, self.horizon, ""))
        for pin in self.problem.pins:
            if isinstance(pin, HoldPin) and pin.train == train.id:
                for index in way.ahead(pin.section)[:1]:
                    self.require(times[index + 1] >= at(pin.until), way.taken)

    def _outside(self, leave, enter, outage, condition):
        if outage.start < outage.end:
            before = self.flag()
            self.require(leave <= self.at(outage.start), before, condition)
            self.require(enter >= self.at(outage.end), ~before, condition)

    def _stays(self, way):
        stops, before = [self.flag() for _ in way.run], {}
        for index, (step, (enter, leave)) in enumerate(
            zip(way.run, pairwise(way.times), strict=True)
        ):
            section = self.sections[step.section]
            on_line = section.type == "line"
            if on_line or step.stop or step.must_stop:
                self.model.add(stops[index] == int(not on_line))
            else:
                passing = leave - enter <= step.min_s + self.problem.stop_threshold_s
                self.require(passing, ~stops[index], way.taken)
            on = self._tracks(way, step, enter, leave, stops[index]) if section.tracks else {}
            line = self.sections[way.run[index - 1].section].part_of if index else None
            if line is not None and line == section.part_of and not step.entered:
                for track, here in on.items():
                    self.model.add(here <= before.get(track, 0))
            before = on
            if index and not section.simultaneous_entry:
                self.entries[section.id].append((way, step, enter))
            if way.is_past(index + 1):
                continue
            least = step.min_s
            if on_line:
                least += step.braking_s * sum(stops[index + 1 : index + 2])
                least += step.starting_s * sum(stops[max(index - 1, 0) : index])
                least += self._slow_running(step, enter, on)
            self.require(leave - enter >= least, way.taken)
            if self._is_commercial(step):
                self.require(leave >= self.at(step.leave), way.taken)
            if way.train.fixed:
                self.model.add(leave == self.at(step.leave))

    def _slow_running(self, step, enter, on):
        extra = sum(seconds * on[track] for track, seconds in step.extra_s.items())
        for restriction in self.problem.restrictions:
            if restriction.section == step.section:
                slowed, missed = self.flag(), self.flag()
                self._outside(enter + 1, enter, restriction, missed)
                tracks = on if restriction.tracks is None else restriction.tracks
                self.model.add(slowed + missed >= sum(on[track] for track in tracks))
                extra += restriction.extra_s * slowed
        return extra

    def _tracks(self, way, step, enter, leave, stops):
        model, train, section = self.model, way.train, self.sections[step.section]
        if isinstance(leave, int) and leave + section.separation_s <= 0:
            return {}
        on = {track.id: self.flag() for track in section.tracks}
        model.add(sum(on.values()) == way.taken)
        if step.track and (step.entered or train.fixed):
            model.add(on[step.track] == way.taken)
        for track in section.tracks:
            here = on[track.id]
            hold = train.id, step.entered, here, enter, leave + section.separation_s
            self.holds[section.id, track.id].append((way, *hold))
            if step.entered:
                continue
            short = track.length_m is not None and (train.length_m or 0) > track.length_m
            barred = track.passing is not None and train.category not in track.passing
            if barred or (short and not track.through) or track.id not in (step.tracks or on):
                model.add(here == 0)
            if track.stopping is not None and train.category not in track.stopping:
                model.add_implication(here, ~stops)
            if short and not (step.stop or step.must_stop):
                model.add_implication(here, ~stops)
            if TrackPin(train=train.id, section=section.id, track=track.id) in self.problem.pins:
                model.add(here == way.taken)
            for blockage in self.problem.blockages:
                listed = blockage.tracks is None or track.id in blockage.tracks
                if blockage.section == section.id and listed:
                    self._outside(leave, enter, blockage, here)
        return on

    def _conflicts(self):
        for holds in self.holds.values():
            if len({id(hold[0]) for hold in holds}) < len(holds):
                self._apart_in_pairs([hold[1:] for hold in holds])
                continue
            ahead, entered = [], []
            for _, _, is_past, here, start, end in holds:
                size = self.model.new_int_var(0, 4 * self.horizon + 10**6, "")
                interval = self.model.new_optional_interval_var(start, size, end, here, "")
                (entered if is_past else ahead).append(interval)
            for intervals in [[], *([interval] for interval in entered)]:
                self.model.add_no_overlap([*ahead, *intervals])
        for entries in self.entries.values():
            self._apart_in_pairs(
                [
                    (way.train.id, step.entered, way.taken, time, time + way.train.entry_gap_s)
                    for way, step, time in entries
                ]
            )

    def _apart_in_pairs(self, holds):
        """A train that comes back need keep no distance from itself."""
        for one, other in combinations(holds, 2):
            if one[0] != other[0] and not (one[1] and other[1]):
                first = self.flag()
                self.require(other[3] >= one[4], first, one[2], other[2])
                self.require(one[3] >= other[4], ~first, one[2], other[2])

    def _connection(self, link):
        broken = self.flag(link.cost or 0)
        if link.cost is None:
            self.model.add(broken == 0)
        for waiting in self.ways[link.to_train]:
            stays = waiting.visits(link.section)
            if stays and stays[0] + 1 < len(waiting.run) and waiting.is_past(stays[0] + 1):
                continue
            self.require(broken == 1, waiting.taken, self.cancelled[link.from_train])
            for feeding in self.ways[link.from_train]:
                kept = False
                if stays and (arrivals := feeding.visits(link.section)):
                    kept = waiting.times[stays[0] + 1] >= feeding.times[arrivals[-1]] + link.gap_s
                    if kept is False and link.cost is None:
                        continue
                self.require(kept, waiting.taken, feeding.taken, ~broken)

    def _deadline(self, deadline):
        missed = self.flag(deadline.cost)
        for way in self.ways[deadline.train]:
            visits = way.visits(deadline.section)
            met = way.times[visits[-1]] <= self.at(deadline.by) if visits else False
            self.require(met, way.taken, ~missed)

    def _pin(self, pin, one, other):
        find = _Way.visits if pin.type == "order" else _Way.ahead
        for a, b in product(find(one, pin.section)[:1], find(other, pin.section)[:1]):
            both, past = (one.taken, other.taken), (one.is_past(a), other.is_past(b))
            if pin.type == "meet":
                self.require(one.times[a + 1] >= other.times[b], *both)
                self.require(other.times[b + 1] >= one.times[a], *both)
            elif pin.type == "order" and not any(past):
                self.require(other.times[b] >= one.times[a], *both)
            elif pin.type == "no_meet" and not all(past):
                first = self.flag()
                self.require(other.times[b] > one.times[a + 1], first, *both)
                self.require(one.times[a] > other.times[b + 1], ~first, *both)

    def _pay(self, way, weight, values):
        """The largest of the values, or 0."""
        largest = self.model.new_int_var(0, 4 * self.horizon + 10**6, "")
        for value in values:
            self.require(largest >= value, way.taken)
        self.cost += round(SCALE * weight) * largest

    def _objective(self, way):
        objective, times = self.problem.objective, way.times
        late = [time - self.at(step.enter) for step, time in zip(way.run, times, strict=False)]
        interrupted = self._interrupting(way.train)
        if objective in ("final_delay", "stop_delay"):
            weight = self.problem.weights()[way.train.id]
            for index, step in enumerate(way.run):
                commercial = objective == "stop_delay" and self._is_commercial(step) and index
                if commercial or index == len(late) - 1:
                    self._pay(way, weight, [late[index] - self.problem.delay_threshold_s])
        elif objective == "deviation" and not interrupted:
            self._pay(way, 1, [*late, *(-seconds for seconds in late)])
        elif objective == "transport_time" and interrupted and len(way.run) > 1:
            self._pay(way, 1, [times[-2] - times[1]])
