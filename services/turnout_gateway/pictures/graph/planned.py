"""A train of a timetable problem: its published, actual and proposed times."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from turnout.contracts.timetable import PlannedRun, RunStep, Section, TimetableTrain
from turnout_gateway.pictures.canvas import shortened
from turnout_gateway.pictures.graph.marks import Axis, Line, Path, along, is_upward
from turnout_gateway.words import NOTICEABLE_S, OFF_TIME_S, punctuality

_LISTED = 5


class Stay(NamedTuple):
    step: int
    start: float
    end: float


class PlannedTrain:
    """Times are lists with one entry for each step's start, and a last one for the run's end."""

    def __init__(
        self, train: TimetableTrain, planned: PlannedRun | None, sections: Mapping[str, Section]
    ) -> None:
        self.train = train
        self.name = train.number or train.id
        self._sections = sections
        self.cancelled = bool(planned and planned.cancelled)
        self.run = run_taken(train, planned)
        self.diverted = self.run is not train.run
        self._published = _times(self.run)
        self.actual = [step.entered.timestamp() for step in self.run if step.entered]
        self.proposed: list[float] = []
        self.tracks: list[str | None] = []
        self.holds: list[Stay] = []
        """Its coming stays at places that are longer than published."""
        self.wrong_line: list[int] = []
        """The coming steps on which it runs against the track's direction."""
        self.moved: list[float] = []
        """The coming times that differ from the published ones."""
        if planned and [s.section for s in planned.run] == [s.section for s in self.run]:
            self._take_plan(planned)
        times = self.proposed or self.actual
        last = min(len(times), len(self.run)) - 1
        self.late_s = times[last] - self._published[last] if times else 0.0
        if not times and (not_before := self.run[0].not_before):
            self.late_s = max(0, not_before.timestamp() - self._published[0])
        if self.proposed:
            self.changed = bool(self.moved or self.wrong_line or self.diverted)
        else:
            self.changed = self.cancelled or abs(self.late_s) >= OFF_TIME_S
        every_time = [self._published[0], self._published[-1], *times[:1], *times[-1:]]
        self.period = min(every_time), max(every_time)

    def _take_plan(self, planned: PlannedRun) -> None:
        self.proposed = [step.enter.timestamp() for step in planned.run]
        self.proposed.append(planned.run[-1].leave.timestamp())
        self.tracks = [step.track for step in planned.run]
        for index in range(max(len(self.actual) - 1, 0), len(self.run)):
            step, (start, end) = self.run[index], self.proposed[index : index + 2]
            if index >= len(self.actual) and abs(start - self._published[index]) >= NOTICEABLE_S:
                self.moved.append(start)
            longer_s = end - start - (self._published[index + 1] - self._published[index])
            if self._sections[step.section].type == "line":
                if self.tracks[index] in step.extra_s:
                    self.wrong_line.append(index)
            elif longer_s >= NOTICEABLE_S and index < len(self.run) - 1:
                self.holds.append(Stay(index, start, end))

    def stays_at(self, section: str) -> list[Stay]:
        times = self.proposed or self._published
        steps = [index for index, step in enumerate(self.run) if step.section == section]
        return [] if self.cancelled else [Stay(i, times[i], times[i + 1]) for i in steps]

    def path(self, axis: Axis) -> Path:
        pieces = axis.trace([step.section for step in self.run])
        published = along(axis.trace([s.section for s in self.train.run]), _times(self.train.run))

        def on_steps(steps: list[int]) -> list[Line]:
            return [line for i in steps for line in along(pieces, self.proposed, i, i + 1)]

        return Path(
            self.train.id,
            self._label(),
            self.train.category,
            self.details,
            bold=self.changed,
            planned=bool(self.proposed),
            running=0 < len(self.actual) < len(self.run),
            upward=is_upward(pieces),
            actual=along(pieces, self.actual),
            ahead=along(pieces, self.proposed, max(len(self.actual) - 1, 0)),
            published=published if self.changed or not self.proposed else [],
            holds=on_steps([hold.step for hold in self.holds]),
            wrong_line=on_steps(self.wrong_line),
        )

    def _label(self) -> str:
        name, minutes = shortened(self.name, 130), round(self.late_s / 60)
        if self.cancelled:
            return f"× {name} cancelled"
        late = f" {minutes:+}" if self.changed and minutes else ""
        return name + late + (" diverted" if self.diverted else "")

    def details(self, clock: Callable[[float], str]) -> Iterator[str]:
        train, last = self.train, len(self.run) - 1
        length = f", {train.length_m:,.0f} m" if train.length_m else ""
        yield f"{self.name} ({train.category}{length}{', fixed' if train.fixed else ''})"
        yield f"{self._name(0)} → {self._name(last)}"
        yield f"Published: {clock(self._published[1])} – {clock(self._published[last])}"
        if self.actual:
            step = len(self.actual) - 1
            late = punctuality(self.actual[step] - self._published[step])
            yield f"Entered {self._name(step)} at {clock(self.actual[step])}, {late}"
        yield from self.plan_details(clock)

    def plan_details(self, clock: Callable[[float], str]) -> Iterator[str]:
        last = len(self.run) - 1
        if self.cancelled:
            yield "Plan: cancelled"
        if self.proposed:
            arrival = f"{self._name(last)} at {clock(self.proposed[last])}"
            yield f"Plan: {arrival}, {punctuality(self.late_s)}"
        if self.diverted:
            own = {step.section for step in self.train.run}
            steps = [index for index, step in enumerate(self.run) if step.section not in own]
            yield f"Diverted by way of {self._list(steps)}"
        for step, start_s, end_s in self.holds[:_LISTED]:
            track = f", track {self.tracks[step]}" if self.tracks[step] else ""
            yield f"Held at {self._name(step)}{track}: {clock(start_s)} – {clock(end_s)}"
        if len(self.holds) > _LISTED:
            yield f"and {len(self.holds) - _LISTED} more holds"
        if self.wrong_line:
            yield f"On the wrong line: {self._list(self.wrong_line)}"
        if short := [i for i in range(len(self.actual), last) if self._is_too_short(i)]:
            yield f"Too long to wait at {self._list(short)}"

    def _is_too_short(self, step: int) -> bool:
        section, length = self._sections[self.run[step].section], self.train.length_m or 0
        fits = (track.length_m is None or track.length_m >= length for track in section.tracks)
        return section.type == "station" and not any(fits)

    def _list(self, steps: list[int]) -> str:
        names = list(dict.fromkeys(map(self._name, steps)))
        more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
        return ", ".join(names[:_LISTED]) + more

    def _name(self, step: int) -> str:
        section = self._sections[self.run[step].section]
        return section.name or section.part_of or section.id


def run_taken(train: TimetableTrain, planned: PlannedRun | None) -> list[RunStep]:
    """Its own run, unless the plan names a diversion that it has."""
    diversion = planned.diversion if planned else None
    return train.run_taken(diversion if diversion in range(len(train.diversions)) else None)


def _times(run: list[RunStep]) -> list[float]:
    return [*(step.enter.timestamp() for step in run), run[-1].leave.timestamp()]
