"""The problem and solution files of DISPLIB, the train dispatching benchmark library.

The format is that of Kloster, Luteberget, Mannino and Sartor (arXiv:2509.12254). It is read as
strictly as the library's own verifier reads it: no unknown keys, and no `5.0` for `5`.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from turnout.contracts.base import Model
from turnout.contracts.problem import Plan

Whole = Annotated[int, Field(strict=True, ge=0, le=2**32)]


class _Strict(Model):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=False)


class DisplibResource(_Strict):
    """Something that an operation locks."""

    resource: str
    release_time: Whole = 0
    """How long after the operation's end other trains must still keep off."""


class DisplibOperation(_Strict):
    """A step of a train, which lasts until the train starts one of its successors."""

    successors: list[Whole]
    min_duration: Whole = 0
    start_lb: Whole = 0
    start_ub: Annotated[int, Field(strict=True, ge=0)] | None = None
    resources: list[DisplibResource] = Field(default_factory=list)


class DisplibTerm(_Strict):
    """The price of starting an operation at or after `threshold`."""

    type: Literal["op_delay"]
    train: Whole
    operation: Whole
    threshold: Whole = 0
    coeff: Whole = 0
    increment: Whole = 0


class DisplibProblem(_Strict):
    """Trains as one-way graphs of operations, known by their positions, and cost terms."""

    trains: list[list[DisplibOperation]]
    objective: list[DisplibTerm]

    @model_validator(mode="after")
    def _graphs_are_sound(self) -> Self:
        for number, train in enumerate(self.trains):
            _check_graph(number, train)
        for number, term in enumerate(self.objective):
            if term.train >= len(self.trains):
                raise ValueError(f"objective[{number}]: there is no train {term.train}")
            if term.operation >= len(self.trains[term.train]):
                raise ValueError(
                    f"objective[{number}]: train {term.train} has no operation {term.operation}"
                )
        return self


def _check_graph(number: int, train: list[DisplibOperation]) -> None:
    if not train:
        raise ValueError(f"trains[{number}] has no operations")
    reached = {0}
    for position, operation in enumerate(train):
        cause = None
        if position not in reached:
            cause = "no operation leads to it, and only the first may be an entry"
        elif not operation.successors and position < len(train) - 1:
            cause = "it has no successors, and only the last may be an exit"
        elif not all(position < successor < len(train) for successor in operation.successors):
            cause = f"successors {operation.successors} must be later operations of the train"
        if cause:
            raise ValueError(f"trains[{number}][{position}]: {cause}")
        reached.update(operation.successors)


class DisplibEvent(_Strict):
    """A train starts an operation."""

    time: Annotated[int, Field(strict=True)]
    train: Annotated[int, Field(strict=True)]
    operation: Annotated[int, Field(strict=True)]


class _Solution(_Strict):
    objective_value: Annotated[int, Field(strict=True)]
    events: list[DisplibEvent]


class DisplibPlan(Plan):
    """A DISPLIB solution, with the status and bound that its file has no room for."""

    events: list[DisplibEvent] = Field(default_factory=list)
    """In the order in which they happen, which counts within one instant too."""
    objective_value: int | None = None

    def solution(self) -> dict[str, Any]:
        """The content of the DISPLIB solution file."""
        return self.model_dump(include={"objective_value", "events"})

    @classmethod
    def from_solution(cls, data: object) -> Self:
        """Read a solution file's content. Raises pydantic's `ValidationError` on any other."""
        solution = _Solution.model_validate(data)
        value = solution.objective_value
        return cls(
            status="feasible", objective=value, objective_value=value, events=solution.events
        )
