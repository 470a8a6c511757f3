"""What a time–distance graph shows, in seconds since 1970 across and the axis's unit down."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple, Protocol

Line = list[tuple[float, float]]
"""Corners, each a time and a depth."""

Piece = list[tuple[float, float]]
"""An unbroken part of a run on the axis. Each corner is how many steps lie behind, and a depth."""

Details = Callable[[Callable[[float], str]], Iterable[str]]
"""Gives the lines of a tooltip, with times told by the function that it is given."""


class Axis(Protocol):
    """Where the sections of a railway lie, from the top of a graph to its bottom."""

    def trace(self, route: Sequence[str]) -> list[Piece]:
        """A run through these sections. It breaks into pieces where it changes corridors."""

    def spans(self, section: str) -> list[tuple[float, float]]:
        """From where to where a section reaches, in each corridor that shows it."""


class Row(NamedTuple):
    """A place on the axis."""

    place: str
    name: str
    depth: float
    main: bool
    """A yard, or an end of its corridor."""
    tracks: int


@dataclass
class Path:
    """One train."""

    train: str
    label: str
    category: str
    details: Details
    bold: bool = False
    """It is off its time, or the plan changes it."""
    planned: bool = False
    """`ahead` is what a plan proposes, and no forecast."""
    running: bool = False
    upward: bool = False
    actual: list[Line] = field(default_factory=list)
    ahead: list[Line] = field(default_factory=list)
    published: list[Line] = field(default_factory=list)
    forecast: list[Line] = field(default_factory=list)
    """Where it would go without the plan."""
    holds: list[Line] = field(default_factory=list)
    wrong_line: list[Line] = field(default_factory=list)
    drawings: dict[object, tuple[str, list[Line]]] = field(default_factory=dict, init=False)
    """By view: its markup, and its lines in pixels."""


Extent = Literal["whole", "part", "slow", "taken"]
"""`taken` is the passage of a train that a problem leaves out."""


class Outage(NamedTuple):
    section: str
    name: str
    what: str
    """Such as `closed` or `track 2 blocked`."""
    extent: Extent
    start: float
    end: float | None
    spans: list[tuple[float, float]]
    tracks: tuple[str, ...] = ()
    """Where it is not all of them."""


SignType = Literal["meet", "conflict", "deadline", "missed", "connection", "broken"]


class Sign(NamedTuple):
    """Something that happens at one time and place."""

    type: SignType
    key: str
    time: float
    depth: float
    title: str
    until: float | None = None
    """A connection's other end."""
    pin: str | None = None
    """A meet as the JSON of its pin."""


def is_upward(pieces: Iterable[Piece]) -> bool:
    return sum(piece[-1][1] - piece[0][1] for piece in pieces) < 0


def along(
    pieces: Iterable[Piece], times: Sequence[float], first: float = 0, last: float | None = None
) -> list[Line]:
    """The path of a train that begins each step at these times, from step `first` to `last`."""
    last = len(times) - 1 if last is None else min(last, len(times) - 1)

    def time_at(step: float) -> float:
        whole = int(step)
        if whole == step:
            return times[whole]
        return times[whole] + (step - whole) * (times[whole + 1] - times[whole])

    lines = ([(time_at(step), depth) for step, depth in _cut(p, first, last)] for p in pieces)
    return [line for line in lines if len(line) > 1]


def _cut(piece: Piece, first: float, last: float) -> Piece:
    if first <= piece[0][0] and piece[-1][0] <= last:
        return piece
    kept: Piece = []
    for (start, upper), (end, lower) in pairwise(piece):
        if end > first and start < last and first < last:
            slope = (lower - upper) / (end - start) if end > start else 0
            ends = (min(end, last),) if kept else (max(start, first), min(end, last))
            kept += [(step, upper + slope * (step - start)) for step in ends]
    return kept
