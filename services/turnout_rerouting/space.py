"""The choices that are open: each candidate's options, narrowed by pins, and which wins a tie."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from turnout.contracts.pins import DestinationPin
from turnout.contracts.rerouting import RerouteCandidate, ReroutingProblem
from turnout_rerouting.simulation.network import Candidate, Option, lay_out
from turnout_rerouting.simulation.simulator import Choice, Simulator
from turnout_rerouting.traffic import Traffic


def pinned_terminals(problem: ReroutingProblem) -> dict[str, str]:
    """By train. Of two pins on one train, the later stands."""
    return {
        pin.train: pin.destination
        for pin in problem.pins
        if isinstance(pin, DestinationPin) and pin.booked is None
    }


class Space:
    """A problem with its candidates, ready to be simulated."""

    def __init__(self, traffic: Traffic, offered: Sequence[RerouteCandidate]) -> None:
        self.traffic = traffic
        self.candidates = [_numbered(traffic, candidate) for candidate in offered]
        self.network = lay_out(traffic, self.candidates)
        self.schedule: Choice = np.zeros(len(offered), np.int32)

        pins = pinned_terminals(traffic.problem)
        before = self._previous_options()
        self._reluctance = self._rank_options(before)
        self.allowed = [
            self._allowed(c, pins.get(candidate.train)) for c, candidate in enumerate(offered)
        ]
        """For each candidate, the options worth trying, the one that wins ties first."""
        self.start = self._choice([options[0] for options in self.allowed])
        self.previous = self._choice(
            [
                o if o in options else options[0]
                for o, options in zip(before, self.allowed, strict=True)
            ]
        )
        """As near to the plan in force as the options allow."""
        self.size = math.prod(map(len, self.allowed))
        moves = [(c, o) for c, options in enumerate(self.allowed) if options[1:] for o in options]
        self.moves = np.array(moves, np.int32).reshape(-1, 2)
        """Rows of candidate and option, for the candidates that have more than one."""

    def simulator(self) -> Simulator:
        return Simulator(self.traffic, self.network)

    def reluctance(self, choices: Choice) -> NDArray[np.int64]:
        """Among equally costly choices, the one with the least is best."""
        return np.asarray(self._reluctance[np.arange(len(self.candidates)), choices].sum(axis=-1))

    @staticmethod
    def _choice(options: list[int]) -> Choice:
        return np.array(options, np.int32)

    def _previous_options(self) -> list[int]:
        """For each candidate, the option most like the plan in force."""
        traffic, previous = self.traffic, self.traffic.problem.previous
        decided = {
            traffic.train_index.get(d.train): d for d in (previous.trains if previous else ())
        }
        nearest = []
        for candidate in self.candidates:
            alike = []
            if decision := decided.get(candidate.train):
                alike = [
                    (abs(option.arrival - traffic.seconds(decision.arrival)), o)
                    for o, option in enumerate(candidate.options)
                    if traffic.routes.terminals[option.terminal] == decision.terminal
                ]
            nearest.append(min(alike, default=(0, 0))[1])
        return nearest

    def _rank_options(self, previous: list[int]) -> NDArray[np.int64]:
        """Fewest re-routed trains come first, then fewest changes to the plan in force."""
        width = max((len(candidate.options) for candidate in self.candidates), default=1)
        ranks = np.zeros((len(self.candidates), width), np.int64)
        for c, (_, options) in enumerate(self.candidates):
            for o, option in enumerate(options):
                rerouted = option.terminal != options[0].terminal
                ranks[c, o] = rerouted * (len(self.candidates) + 1) + (o != previous[c])
        return ranks

    def _allowed(self, c: int, pinned: str | None) -> list[int]:
        train, options = self.candidates[c]
        names = self.traffic.routes.terminals
        kept = [o for o, option in enumerate(options) if names[option.terminal] == pinned]
        allowed = sorted(kept or range(len(options)), key=lambda o: self._reluctance[c, o])
        return allowed if self._may_carry(train) else allowed[:1]

    def _may_carry(self, train: int) -> bool:
        traffic = self.traffic
        if traffic.cutoff[train] < 0:
            return bool((traffic.aboard == train).any())
        loads = traffic.cutoff[train] <= traffic.horizon and traffic.capacity[train] > 0
        return bool(loads and (self.network.legs["link"][1:] == traffic.link[train]).any())


def _numbered(traffic: Traffic, candidate: RerouteCandidate) -> Candidate:
    train = traffic.train_index[candidate.train]
    options = [Option(int(traffic.destination[train]), int(traffic.arrival[train]))]
    for option in candidate.options:
        options.append(
            Option(traffic.routes.index[option.terminal], traffic.seconds(option.arrival))
        )
    return Candidate(train, list(dict.fromkeys(options)))
