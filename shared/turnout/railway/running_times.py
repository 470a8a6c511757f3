"""How long a train takes over a line for which it has no timetable of its own."""

from collections import defaultdict
from itertools import chain, pairwise
from typing import NamedTuple

from turnout.railway.layout import Layout, least_run_s


class RunningTime(NamedTuple):
    least_s: int
    starting_s: int = 0
    braking_s: int = 0
    is_guess: bool = False
    """No train of the category runs over the line."""


class RunningTimes:
    """The times of the railway's own trains, by category."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        seen: dict[tuple[str, str], dict[str, list[RunningTime]]] = defaultdict(
            lambda: defaultdict(list)
        )
        for run in chain(layout.railway.runs.values(), layout.railway.recurring.values()):
            for call, after in pairwise(run.calls):
                time = RunningTime(least_run_s(call, after), call.starting_s, call.braking_s)
                seen[call.place, after.place][run.train.category].append(time)
        self.categories = {category for known in seen.values() for category in known}
        self._usual = {
            link: {category: sorted(times)[len(times) // 2] for category, times in known.items()}
            for link, known in seen.items()
        }

    def between(self, here: str, there: str, category: str) -> RunningTime | None:
        """The median of the category, this way or else the other. Failing that it is the slowest
        category's, or a guess from the line's length. None if nothing tells."""
        known = self._usual.get((there, here), {}) | self._usual.get((here, there), {})
        if category in known:
            return known[category]
        if known:
            return max(known.values())._replace(is_guess=True)
        least_s = self._layout.usual_run_s(self._layout.railway.lines[here, there].id)
        return None if least_s is None else RunningTime(least_s, is_guess=True)
