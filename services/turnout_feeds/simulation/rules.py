"""How trains are dispatched where no plan says. Benchmarks compare Turnout with these rules."""

from collections.abc import Iterable
from dataclasses import dataclass

from turnout_feeds.simulation.agenda import MINUTE
from turnout_feeds.simulation.trains import Train

_PUNCTUAL_S = 5 * MINUTE


@dataclass(frozen=True)
class Rule:
    """By default first come, first served, with no train ahead of its timetable."""

    freight_runs_early: bool = False
    """Once under way, a train with `early_running` goes on as soon as it can."""
    by_priority: bool = False
    """A train waits in a station for one of a higher rank that it would otherwise hold up."""


def gives_way(train: Train, index: int, others: Iterable[Train], now: int) -> bool:
    """Whether a train should stay off the line that begins at this step, for another's sake."""
    step, place = train.steps[index], train.steps[index - 1]
    if not step.is_line or len(place.tracks) == 1:
        return False
    clear = now + sum(block.least_s for block in train.steps[index : index + step.parts])
    rank = _rank(train, now)
    return any(
        other is not train and _rank(other, now) > rank and _needs(other, train, index, now, clear)
        for other in others
    )


def _rank(train: Train, now: int) -> tuple[float, bool, bool]:
    """The weightier first, then passenger before freight, then the punctual before the late."""
    due = train.steps[max(train.index, 0)].published_leave
    return train.row.weight, not train.row.early_running, now - due <= _PUNCTUAL_S


def _needs(other: Train, train: Train, index: int, now: int, clear: int) -> bool:
    """Whether the other will be at the train's line, and want its track, before that is clear."""
    line, here = train.steps[index], other.step
    time = max(now, (here.entered or now) + here.least_s + here.fault_s)
    for position in range(other.index + 1, len(other.steps)):
        step = other.steps[position]
        time = max(time, step.published_enter)
        if time >= clear:
            break
        if step.section is line.section and not step.part:
            follows = other.steps[position - 1].section is train.steps[index - 1].section
            overtakes = time + step.least_s * step.parts < clear or line.parts == 1
            return overtakes if follows else len(line.tracks) == 1
        time += step.least_s
    return False
