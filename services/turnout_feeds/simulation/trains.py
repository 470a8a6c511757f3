"""Simulated trains, and the steps of their runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from turnout.railway.rows import SectionRow, TrainRow
from turnout_feeds.simulation.incidents import TrainFault


@dataclass(frozen=True)
class Order:
    """What the timetable plan in force says of one step."""

    enter: int
    track: str | None
    forecast: bool = False
    """The time is only when the plan expects the train, which may come sooner."""


@dataclass(eq=False)
class Step:
    """A train's stay in a place, or in one block of a line."""

    section: SectionRow
    block: str
    """What a plan calls it. For a place, or a line of one block, that is the section's id."""
    published_enter: int
    published_leave: int
    least_s: int
    """The least stay. On a line it includes the train's running-time noise."""
    tracks: tuple[str, ...]
    """Those that it may use, shortest first. A yard has none."""
    stopping_tracks: tuple[str, ...]
    published_track: str | None = None
    stop: bool = False
    must_stop: bool = False
    """It reverses or works here, but need not wait for its published time."""
    braking_s: int = 0
    starting_s: int = 0
    part: int = 0
    """How many of the line's blocks lie behind."""
    parts: int = 1
    wrong_way_s: Mapping[str, int] = field(default_factory=dict)
    """The tracks on which it would run against the direction, and what that adds."""
    fault: TrainFault | None = None
    order: Order | None = None
    entered: int | None = None
    track: str | None = None
    slow_s: int = 0
    """What the wrong line and speed restrictions have added."""

    @property
    def is_line(self) -> bool:
        return self.section.type == "line"

    @property
    def fault_s(self) -> int:
        return int(self.fault.duration.total_seconds()) if self.fault else 0


@dataclass(eq=False)
class Train:
    """One run. Its steps are a place, the blocks of a line, a place and so on."""

    row: TrainRow
    steps: list[Step]
    index: int = -1
    """The step that it is in."""
    goal: int = field(init=False)
    """The step at its terminal. The run may go on from there, to drop redirected lots."""
    published_arrival: int = field(init=False)
    published_terminal: str = field(init=False)
    starts_from_rest: bool = False
    """Whether it stopped at the place that it left last."""
    done: bool = False
    cancelled_at: int | None = None
    keeps_its_way: bool = False
    """A signaller has sent it another way, which no plan changes."""

    def __post_init__(self) -> None:
        self.goal = len(self.steps) - 1
        self.published_arrival = self.steps[-1].published_enter
        self.published_terminal = self.terminal

    @property
    def id(self) -> str:
        return self.row.id

    @property
    def step(self) -> Step:
        return self.steps[self.index]

    @property
    def origin(self) -> str:
        return self.steps[0].section.id

    @property
    def terminal(self) -> str:
        return self.steps[self.goal].section.id

    @property
    def first_move(self) -> int:
        """The first step for which it needs a locomotive, and must be ready.

        In a yard it can wait for both. A station's track it takes only once it has them, or it
        might shut out the very train that brings its locomotive.
        """
        return 0 if self.steps[0].tracks or len(self.steps) == 1 else 1

    @property
    def next_place(self) -> int:
        """The step of the first place that it has not left."""
        return self.place_from(max(self.index, 0))

    @property
    def last_place(self) -> Step:
        """Where it is, or the place that it left last."""
        return next(s for s in reversed(self.steps[: max(self.index, 0) + 1]) if not s.is_line)

    def place_from(self, index: int) -> int:
        """That step if it is a place, or else the place at the end of its line."""
        step = self.steps[index]
        return index + (step.parts - step.part) * step.is_line

    def places(self, start: int = 0) -> list[int]:
        """The steps at places, from this step on."""
        return [i for i in range(start, len(self.steps)) if not self.steps[i].is_line]

    def least_time_to(self, index: int) -> int:
        """From leaving its present step to entering that one, with nothing in its way."""
        return sum(step.least_s for step in self.steps[self.index + 1 : index])
