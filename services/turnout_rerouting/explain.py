"""Turns a choice into a plan: who goes where, what that saves, and what to watch out for."""

import numpy as np

from turnout.contracts.problem import Violation
from turnout.contracts.rerouting import (
    BacklogSeries,
    RerouteDecision,
    ReroutingPlan,
    ShipmentEffect,
)
from turnout_rerouting.orders import Orders
from turnout_rerouting.simulation.layout import NO_PATH
from turnout_rerouting.simulation.simulator import Choice, Floats
from turnout_rerouting.space import Space, pinned_terminals

_MOST_SHIPMENTS = 10
_MOST_YARDS = 12
_MOST_SAMPLES = 400
_SAMPLE_STEPS_S = (300, 900, 1800, 3600)


class Explainer:
    """Compares choices with doing nothing."""

    def __init__(self, space: Space) -> None:
        self._space, self._traffic, self._problem = space, space.traffic, space.traffic.problem
        self._orders = Orders(self._problem)
        self._names = space.traffic.routes.terminals
        self._simulator = simulator = space.simulator()
        self._times = _sample_times(space.traffic.horizon)
        simulator.trace(space.schedule)
        self._delays_before = simulator.shipment_delays_s() / 3600
        self._backlogs_before = simulator.backlogs_at(self._times)
        self._lock_ups_before = simulator.lock_ups()

    def plan(self, choice: Choice) -> ReroutingPlan:
        """The plan for a choice that strands no car, with the status `feasible`."""
        self._simulator.trace(choice)
        delays = self._simulator.shipment_delays_s() / 3600
        objective, baseline = float(delays.sum()), float(self._delays_before.sum())
        decisions, lock_ups = self._decisions(choice), self._simulator.lock_ups()
        changed = [decisions[c] for c in np.flatnonzero(choice)]
        gains = (self._delays_before - delays).round(6)
        plan = ReroutingPlan(
            status="feasible",
            objective=objective,
            baseline=baseline,
            saving_car_h=round(baseline - objective, 6),
            trains=decisions,
            warnings=[*self._lock_up_warnings(lock_ups), *self._pin_warnings(decisions)],
            gainers=self._most(gains, delays),
            losers=self._most(-gains, delays),
            backlogs=self._backlogs(choice, lock_ups),
        )
        return self._orders.told(plan, changed)

    def obstacles(self, choice: Choice) -> list[Violation]:
        """The trains that strand cars under this choice."""
        self._simulator.trace(choice)
        routes, found = self._traffic.routes, []
        for (train, options), option in zip(self._space.candidates, choice.tolist(), strict=True):
            terminal, name = options[option].terminal, self._problem.trains[train].id
            finals = self._space.network.legs["final"][self._simulator.consist(train)["leg"]]
            cut_off = {self._names[f] for f in finals if routes.onward_leg(terminal, f) == NO_PATH}
            if cut_off:
                place = self._names[terminal]
                text = (
                    f"train {self._orders.train(name)} is pinned to {self._orders.place(place)}, "
                    "from where its cars have no path to "
                    + ", ".join(sorted(map(self._orders.place, cut_off)))
                )
                found.append(Violation(rule="path", text=text, trains=[name], place=place))
        return found

    def _decisions(self, choice: Choice) -> list[RerouteDecision]:
        changed = np.flatnonzero(choice)
        undone = np.tile(choice, (len(changed) + 1, 1))
        undone[np.arange(len(changed)), changed] = 0
        costs, stranded = self._simulator.evaluate(undone).T
        savings = {
            c: round((costs[row] - costs[-1]) / 3600, 6)
            for row, c in enumerate(changed.tolist())
            if not stranded[row]
        }
        return [
            RerouteDecision(
                train=self._problem.trains[train].id,
                terminal=self._names[options[choice[c]].terminal],
                arrival=self._traffic.time(options[choice[c]].arrival),
                scheduled_terminal=self._names[options[0].terminal],
                cars=int(self._simulator.consist(train)["cars"].sum()),
                saving_car_h=savings.get(c),
            )
            for c, (train, options) in enumerate(self._space.candidates)
        ]

    def _most(self, amounts: Floats, delays: Floats) -> list[ShipmentEffect]:
        return [
            ShipmentEffect(
                shipment=self._problem.shipments[s].id,
                cars=self._problem.shipments[s].cars,
                with_plan_car_h=round(delays[s], 6),
                without_plan_car_h=round(self._delays_before[s], 6),
            )
            for s in np.argsort(-amounts, kind="stable")[:_MOST_SHIPMENTS]
            if amounts[s] > 0
        ]

    def _backlogs(self, choice: Choice, lock_ups: dict[int, float]) -> list[BacklogSeries]:
        """The disrupted, locked and receiving yards, and those whose backlog changes most."""
        backlogs = self._simulator.backlogs_at(self._times)
        change = np.abs(backlogs - self._backlogs_before).sum(axis=1).round(3)
        most_changed = [t for t in np.argsort(-change, kind="stable").tolist() if change[t]]
        chosen = list(zip(self._space.candidates, choice.tolist(), strict=True))
        disrupted = [self._traffic.routes.index[o.terminal] for o in self._problem.outages]
        disrupted += [*lock_ups, *self._lock_ups_before]
        disrupted += [candidate.options[0].terminal for candidate, _ in chosen]
        receiving = [candidate.options[option].terminal for candidate, option in chosen]
        others = sorted({*receiving, *most_changed[:_MOST_YARDS]}, key=lambda t: (-change[t], t))
        times = [self._traffic.time(seconds) for seconds in self._times]
        return [
            BacklogSeries(
                terminal=self._names[t],
                times=times,
                with_plan=backlogs[t].round(1).tolist(),
                without_plan=self._backlogs_before[t].round(1).tolist(),
                locks_up_at=self._traffic.time(lock_ups[t]) if t in lock_ups else None,
            )
            for t in dict.fromkeys(disrupted + others)
        ]

    def _lock_up_warnings(self, lock_ups: dict[int, float]) -> list[str]:
        return [
            f"{self._orders.place(self._names[terminal])} locks up at "
            f"{self._orders.clock(self._traffic.time(seconds))}"
            f"{'' if terminal in self._lock_ups_before else ' because of this plan'}: "
            "its backlog is then so large that it classifies nothing, and it does not recover"
            for terminal, seconds in lock_ups.items()
        ]

    def _pin_warnings(self, decisions: list[RerouteDecision]) -> list[str]:
        sent = {decision.train: decision.terminal for decision in decisions}
        trains, index = self._problem.trains, self._traffic.train_index
        return [
            f"the pin of {self._orders.train(name)} to {self._orders.place(terminal)} is ignored: "
            "the train has no such option"
            for name, terminal in pinned_terminals(self._problem).items()
            if name in index and sent.get(name, trains[index[name]].destination) != terminal
        ]


def _sample_times(horizon: int) -> Floats:
    """A round step where one gives few enough samples."""
    step = next((s for s in _SAMPLE_STEPS_S if horizon <= s * _MOST_SAMPLES), None)
    step = step or 3600 * -(-horizon // (3600 * _MOST_SAMPLES))
    return np.append(np.arange(0, horizon, step), horizon).astype(float)
