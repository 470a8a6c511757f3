"""A train's ways, and its cancellation, as one graph of layers."""

from dataclasses import dataclass, field
from itertools import pairwise, takewhile

from turnout_timetable.engine.assembly import Layer
from turnout_timetable.engine.graph import Term, Train, Use
from turnout_timetable.translate.objectives import Objective
from turnout_timetable.translate.patterns import Patterns
from turnout_timetable.translate.steps import Run
from turnout_timetable.translate.ties import PROLOGUE, Demands, Ties


@dataclass
class Graphs:
    """The engine's trains, as `assemble` takes them."""

    objective: Objective
    ties: Ties
    patterns: Patterns
    trains: list[Train] = field(default_factory=list)
    layers: list[list[Layer]] = field(default_factory=list)
    joints: list[tuple[int, int]] = field(default_factory=list)
    cancellations: dict[int, int] = field(default_factory=dict)
    """By train that may be cancelled: the layer that stands for that."""
    count: int = 0

    def add_train(self, ways: list[Run]) -> None:
        """Add the train of these runs, and set their `layers`."""
        run = ways[0]
        may_cancel = not run.train.fixed and run.steps[0].entered is None
        cancel_cost = run.train.cancel_cost if may_cancel else None
        demands = [self.ties.demands(way) for way in ways]
        prologue = any(PROLOGUE in found for found in demands)
        chains = [self._chain(way, d, prologue) for way, d in zip(ways, demands, strict=True)]
        if cancel_cost is not None:
            chains.append(self._cancellation(run, cancel_cost, chains[0][0], prologue))
        numbers = self._add(self.objective.train(ways, cancel_cost), chains)
        for way, own in zip(ways, numbers, strict=False):
            way.layers = own[prologue:-1]
        if cancel_cost is not None:
            self.cancellations[len(self.trains) - 1] = numbers[-1][1]

    def add_possessions(self, possessions: list[tuple[int, Use]]) -> None:
        """One fixed train takes them all, each for a moment."""
        blank = self.patterns.blank
        taking = [
            Layer(self.patterns.varied(blank, [([use], 0.0)]), time, time)
            for time, use in possessions
        ]
        self._add(Train([]), [[Layer(blank, latest=0), *taking, Layer(blank)]])

    def _chain(self, run: Run, demands: dict[int, Demands], prologue: bool) -> list[Layer]:
        """One way, from the source to the sink."""
        patterns, steps = self.patterns, run.steps
        chain = [Layer(patterns.blank, latest=0)]
        if run.diversion is not None:
            diversion = run.train.diversions[run.diversion]
            fee = Term(0, 0.0, diversion.cost)
            demands.setdefault(diversion.after + 1, Demands()).terms.append(fee)
        if prologue:
            found = demands.get(PROLOGUE, Demands())
            chain.append(Layer(patterns.tied(patterns.blank, found), 0, 0, 0, tuple(found.terms)))
        for index in range(run.first_live, len(steps)):
            step, here = steps[index], demands.get(index)
            terms = self.objective.terms(run, index) if step.entered is None else ()
            chain.append(
                Layer(
                    patterns.of_step(run, index, here),
                    *(step.earliest, step.latest, 0 if step.left else step.given.min_s),
                    (*terms, *here.terms) if here else terms,
                )
            )
        leaving = Layer(patterns.tied(patterns.blank, demands.get(len(steps))), *run.ends)
        return [*chain, leaving, Layer(patterns.blank)]

    def _cancellation(self, run: Run, cost: float, source: Layer, prologue: bool) -> list[Layer]:
        """It takes place when the train would arrive, so that it never seems the quicker way."""
        blank, rest = self.patterns.blank, self.objective.terms_of_no_run(run)
        pattern = self.patterns.varied(blank, self.ties.cancellations(run.train.id))
        time = run.steps[0 if rest else -1].enter
        chain = [source, Layer(pattern, time, terms=(Term(0, 0.0, cost),))]
        if rest:
            # As deep as a run's second step, which has the same term: a program can then leave
            # the term's large constant out of its rows.
            chain += [Layer(blank)] * prologue + [Layer(blank, terms=rest)]
        return [*chain, Layer(blank)]

    def _add(self, train: Train, chains: list[list[Layer]]) -> list[list[int]]:
        """Join chains where they equal the first, and return the numbers of each one's layers.

        All leave the first chain before any comes back to it, so that no route takes two.
        """
        main, others = chains[0], chains[1:]
        heads = [min(_shared(main, other), len(main) - 1, len(other) - 1) for other in others]
        parting = max(heads, default=len(main))
        tails = [
            min(_shared(main[::-1], other[::-1]), len(main) - parting, len(other) - head)
            for other, head in zip(others, heads, strict=True)
        ]
        layers, middles = main[:parting], []
        for other, head, tail in zip(others, heads, tails, strict=True):
            first = self.count + len(layers)
            layers += other[head : len(other) - tail]
            middles.append(range(first, self.count + len(layers)))
        rest = self.count + len(layers)
        layers += main[parting:]
        own = [*range(self.count, self.count + parting), *range(rest, self.count + len(layers))]
        numbers = [own]
        self.joints += pairwise(own)
        for head, middle, tail in zip(heads, middles, tails, strict=True):
            numbers.append([*own[:head], *middle, *own[-tail:]])
            self.joints += pairwise([own[head - 1], *middle, own[-tail]])
        self.trains.append(train)
        self.layers.append(layers)
        self.count += len(layers)
        return numbers


def _shared(one: list[Layer], other: list[Layer]) -> int:
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False))))
