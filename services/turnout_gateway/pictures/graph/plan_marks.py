"""The marks of a timetable problem and its plan, on any axis."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from turnout.contracts.timetable import (
    Blockage,
    Connection,
    Deadline,
    Restriction,
    TimetablePlan,
    TimetableProblem,
)
from turnout.wording import duration
from turnout_gateway.advice.meets import meets_of
from turnout_gateway.names import Names
from turnout_gateway.pictures.graph.marks import Axis, Extent, Outage, Sign
from turnout_gateway.pictures.graph.planned import PlannedTrain

_LONGEST_PASSAGE = timedelta(minutes=30)
"""A train that holds a track for longer than this is drawn as any other blockage."""


class PlanMarks:
    """Prepared once for a plan."""

    def __init__(self, problem: TimetableProblem, plan: TimetablePlan | None) -> None:
        self.problem = problem
        self._sections = {section.id: section for section in problem.sections}
        self._names = Names(problem)
        self._meets = list(meets_of(problem, plan)) if plan else []
        planned = {run.id: run for run in plan.trains} if plan else {}
        self.trains = {
            train.id: PlannedTrain(train, planned.get(train.id), self._sections)
            for train in problem.trains
        }

    def outages(self, axis: Axis) -> list[Outage]:
        """What holds alike for several blocks of a line is one outage of the line."""
        found = [
            self._outage(axis, c.yard, "closed", "whole", c.start.timestamp(), c.end.timestamp())
            for c in self.problem.closures
        ]
        limits: list[Blockage | Restriction] = [*self.problem.blockages, *self.problem.restrictions]
        slower_s: dict[object, int] = defaultdict(int)
        blocks: dict[object, list[Blockage | Restriction]] = defaultdict(list)
        for limit in limits:
            line = self._sections[limit.section].part_of or limit.section
            key = type(limit), line, tuple(limit.tracks or ()), limit.start, limit.end
            blocks[key].append(limit)
            slower_s[key] += limit.extra_s if isinstance(limit, Restriction) else 0
        for same, (first, *others) in blocks.items():
            what, extent = self._describe(first, slower_s[same])
            period = first.start.timestamp(), first.end.timestamp()
            outage = self._outage(axis, first.section, what, extent, *period)
            spans = outage.spans + [span for block in others for span in axis.spans(block.section)]
            found.append(outage._replace(spans=_joined(spans)))
        return found

    def signs(self, axis: Axis) -> Iterator[Sign]:
        for meet in self._meets:
            trains = " and ".join(map(self._names.train, meet.pin.trains))
            title = f"{trains} meet at {self._names.place(meet.pin.section)}"
            key, pin = f"meet:{title}", meet.pin.model_dump_json()
            for depth, _ in axis.spans(meet.pin.section):
                yield Sign("meet", key, meet.time, depth, title, pin=pin)
        for connection in self.problem.connections:
            yield from self._connection(axis, connection)
        for deadline in self.problem.deadlines:
            yield from self._deadline(axis, deadline)

    def _describe(self, limit: Blockage | Restriction, slower_s: int) -> tuple[str, Extent]:
        every = len(self._sections[limit.section].tracks)
        some = limit.tracks if limit.tracks and len(set(limit.tracks)) < every else None
        tracks = f"track {', '.join(some)} " if some else ""
        if isinstance(limit, Restriction):
            return f"{tracks}{duration(slower_s)} slower", "slow"
        if limit.train and limit.end - limit.start < _LONGEST_PASSAGE:
            return f"{tracks}taken by a train outside the plan", "taken"
        return f"{tracks}blocked", "part" if some else "whole"

    def _outage(
        self,
        axis: Axis,
        section: str,
        what: str,
        extent: Extent,
        start: float,
        end: float,
    ) -> Outage:
        line = self._sections[section].part_of or section
        name = self._names.place(section)
        return Outage(line, name, what, extent, start, end, axis.spans(section))

    def _connection(self, axis: Axis, connection: Connection) -> Iterator[Sign]:
        giver, taker = self.trains[connection.from_train], self.trains[connection.to_train]
        arrivals, departures = (train.stays_at(connection.section) for train in (giver, taker))
        if not departures:
            return
        leaves = departures[0].end
        arrives = arrivals[-1].start if arrivals else leaves
        kept = bool(arrivals) and leaves - arrives >= connection.gap_s
        what = f" ({connection.reason})" if connection.reason else ""
        title = f"{'Connection' if kept else 'Broken connection'} from {giver.name} to {taker.name}"
        title += f" at {self._names.place(connection.section)}{what}"
        for depth, _ in axis.spans(connection.section):
            key = f"connection:{giver.name}:{taker.name}"
            yield Sign("connection" if kept else "broken", key, leaves, depth, title, arrives)

    def _deadline(self, axis: Axis, deadline: Deadline) -> Iterator[Sign]:
        train, by = self.trains[deadline.train], deadline.by.timestamp()
        stays = train.stays_at(deadline.section)
        met = bool(stays) and stays[-1].start <= by
        what = f" ({deadline.reason})" if deadline.reason else ""
        verb = "must reach" if met else "misses its deadline at"
        title = f"{train.name} {verb} {self._names.place(deadline.section)}{what}"
        for depth, _ in [] if train.cancelled else axis.spans(deadline.section):
            yield Sign("deadline" if met else "missed", f"deadline:{train.name}", by, depth, title)


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for upper, lower in sorted((min(span), max(span)) for span in spans):
        if joined and upper <= joined[-1][1] + 1e-6:
            joined[-1] = joined[-1][0], max(lower, joined[-1][1])
        else:
            joined.append((upper, lower))
    return joined
