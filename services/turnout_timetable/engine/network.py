"""Trains as flat tables of records, which is how the kernels read them."""

from typing import NamedTuple

from turnout_timetable.engine.basics import Table, record_type
from turnout_timetable.engine.graph import Operation, Term, Train, Use

OPERATION = record_type(
    "train earliest latest min_duration first_use end_use max_duration end_by "
    "first_successor end_successor first_term end_term to_sink due"
)
"""`to_sink` is the least running time that is left. Starting after `due` is sure to cost."""
USE = record_type("op train resource release momentary turn")
TERM = record_type("op threshold early", "slope fee")
WISH = record_type(
    "start stay turn approach held_from held_after",
    "drift_price fee wait_price wait_fee hold_price hold_fee unheld_fee turn_fee",
)
"""What makes one plan tidier than another of the same cost.

Using the operation costs `fee`, and `drift_price` for each second between its start and `start`.
Lasting longer than `stay` is waiting, which costs `wait_fee`, and `wait_price` a second. Lasting
both until `held_from` and for `held_after` is a hold, which costs `hold_fee`, and `hold_price` a
second from then on; not doing so costs `unheld_fee`. `turn` is its rank in a plan to be followed.
Coming right after a train with a later turn costs `turn_fee`, once for as long as that train leads;
with the same `approach` that is an overtaking, which costs more the further the turns are apart.
"""
TRAIN = record_type(
    "source sink first_term end_term worst_only rigid dislikes_haste",
    "base_cost cost_floor least_cost rate taste",
)
"""`rate` is the least that a second of the train's lateness costs. A unit of its untidiness
adds `taste` to its cost, which is mostly nothing."""


class Network(NamedTuple):
    """Operations are numbered across all trains; `first_x` and `end_x` delimit rows of table x."""

    ops: Table
    successors: Table
    uses: Table
    """Row r, for each resource r, is no real use but the head of that resource's queue."""
    terms: Table
    wishes: Table
    trains: Table

    @property
    def has_wishes(self) -> bool:
        return bool(self.wishes["drift_price"].any())

    @property
    def taste(self) -> float:
        return float(self.trains["taste"].max(initial=0.0))

    def with_taste(self, taste: float) -> "Network":
        trains = self.trains.copy()
        trains["taste"] = taste
        return self._replace(trains=trains)

    @property
    def can_run(self) -> Table:
        """For each train, whether some route fits its time windows."""
        sources = self.ops[self.trains["source"]]
        return sources["first_successor"] < sources["end_successor"]

    def train(self, number: int) -> Train:
        """One train as a graph, which is how proofs read it."""
        row = self.trains[number]
        source = int(row["source"])
        operations = [self._operation(op, source) for op in range(source, row["sink"] + 1)]
        costs = float(row["base_cost"]), bool(row["worst_only"]), float(row["cost_floor"])
        return Train(operations, *costs)

    def _operation(self, number: int, source: int) -> Operation:
        op = dict(zip(OPERATION.names or (), self.ops[number].item(), strict=True))
        uses = self.uses[op["first_use"] : op["end_use"]].tolist()
        terms = self.terms[op["first_term"] : op["end_term"]].tolist()
        successors = self.successors[op["first_successor"] : op["end_successor"]].tolist()
        return Operation(
            *(op["earliest"], op["latest"], op["min_duration"], op["max_duration"], op["end_by"]),
            uses=[Use(r, release, bool(moment), turn) for _, _, r, release, moment, turn in uses],
            terms=[Term(time, slope, fee, bool(early)) for _, time, early, slope, fee in terms],
            successors=[successor - source for successor in successors],
        )
