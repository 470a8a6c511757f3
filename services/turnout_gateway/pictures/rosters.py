"""Locomotives' duties as a Gantt chart: first what is uncovered, then the changed rosters."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from turnout.contracts.locomotive import (
    Duty,
    HaulageTask,
    InspectionDuty,
    Locomotive,
    LocomotivePlan,
    LocomotiveProblem,
    TaskDuty,
)
from turnout_gateway.names import Names
from turnout_gateway.pictures.canvas import Canvas, shortened, text_width
from turnout_gateway.pictures.frame import Frame, Window, draw_now, draw_time_axis
from turnout_gateway.pictures.legend import Key, arrowhead, diamond
from turnout_gateway.pictures.palette import Palette
from turnout_gateway.pictures.picture import Live, Picture, padded

_BAR = 0.54
"""A bar's share of its row's height."""
_SIZE = 10.5


@dataclass(frozen=True)
class _Row:
    locomotive: Locomotive
    duties: Sequence[Duty]
    handover: Locomotive | None

    @property
    def changed(self) -> bool:
        """Whether it has other tasks, more or fewer inspections, or another handover."""
        roster = self.locomotive.roster
        same_work = _tasks(self.duties) == _tasks(roster) and len(self.duties) == len(roster)
        return not same_work or self.handover is not self.locomotive


class Rosters(Picture):
    title = "Locomotive rosters"
    row_heights = (28, 46)

    def __init__(self, problem: LocomotiveProblem, plan: LocomotivePlan | None) -> None:
        super().__init__(
            problem.time_zone, problem.locomotives[0].ready if problem.locomotives else None
        )
        self._plan = plan
        self._names = Names(problem)
        self._tasks = {task.id: task for task in problem.tasks}
        self._inspection_s = {s.id: s.depot.inspection_s for s in problem.stations if s.depot}
        self._rostered: dict[str, list[str]] = defaultdict(list)
        for locomotive in problem.locomotives:
            for task in _tasks(locomotive.roster):
                self._rostered[task].append(locomotive.id)
        self._swaps = {(swap.locomotive, swap.task) for swap in plan.swaps} if plan else set()
        self._extra = {(i.locomotive, i.start) for i in plan.inspections if i.extra} if plan else ()
        self._lanes = _in_lanes(self._uncovered())
        self._rows = sorted(self._duties(problem), key=lambda row: not row.changed)
        times = [time.timestamp() for t in problem.tasks for time in (t.departure, t.arrival)]
        times += [locomotive.handover.time.timestamp() for locomotive in problem.locomotives]
        times += [min((one.ready.timestamp() for one in problem.locomotives), default=86400)]
        start, end = padded(min(times), max(times))
        rows = max(len(self._lanes) + len(self._rows), 1)
        self.extent = Window(start, end + (end - start) * 0.02, 0, rows)
        # Handovers and spare paths often lie long after the last train.
        ends = [task.arrival.timestamp() for task in problem.tasks if not task.deadhead]
        self.focus = start, min(self.extent.end, max(ends, default=end) + 4 * 3600)

    def _duties(self, problem: LocomotiveProblem) -> Iterator[_Row]:
        by_id = {locomotive.id: locomotive for locomotive in problem.locomotives}
        planned = {one.id: one for one in self._plan.locomotives} if self._plan else {}
        for locomotive in problem.locomotives:
            if given := planned.get(locomotive.id):
                yield _Row(locomotive, given.duties, by_id.get(given.handover or ""))
            else:
                yield _Row(locomotive, locomotive.roster, locomotive)

    def _uncovered(self) -> list[HaulageTask]:
        if self._plan:
            return [self._tasks[task] for task in self._plan.uncovered if task in self._tasks]
        wanted = (task for task in self._tasks.values() if not task.deadhead and not task.cancelled)
        return [task for task in wanted if task.id not in self._rostered]

    def names(self) -> list[str]:
        return ["× Uncovered", *(f"{r.locomotive.id} {r.locomotive.class_}" for r in self._rows)]

    def keys(self, colours: Palette) -> list[Key]:
        keys = [Key("bar", colours.rule, "as rostered")]
        if self._plan:
            keys += [
                Key("bar", colours.plan, "taken over"),
                Key("diamond", colours.warning, "swap"),
                Key("dashed", colours.soft, "given up"),
            ]
        return [
            *keys,
            Key("outline", colours.soft, "light engine"),
            Key("hatch", colours.good, "inspection (+ if extra)"),
            Key("hatch", colours.danger, "× uncovered" if self._plan else "× cannot be hauled"),
            Key("arrow", colours.soft, "handover"),
        ]

    def draw(self, canvas: Canvas, frame: Frame, live: Live) -> None:
        lanes = len(self._lanes)
        visible = frame.rows(lanes + len(self._rows))
        with frame.world(canvas):
            for index in visible[::2]:
                box = frame.left, frame.y(index), frame.width, frame.unit_height
                canvas.rect(*box, fill=canvas.colours.band)
        draw_time_axis(canvas, frame, live.now)
        with frame.margin(canvas):
            for index in visible:
                self._draw_name(canvas, frame, index)
        with frame.world(canvas):
            for index in visible:
                if index < lanes:
                    self._draw_uncovered(canvas, frame, index)
                else:
                    self._draw_row(canvas, frame, index)
        if live.now:
            draw_now(canvas, frame, live.now)

    def _draw_name(self, canvas: Canvas, frame: Frame, index: int) -> None:
        colours, y = canvas.colours, frame.y(index + 0.5)
        if index < len(self._lanes):
            canvas.text(16, y, "× Uncovered", colours.danger, bold=True)
            return
        row = self._rows[index - len(self._lanes)]
        name = shortened(row.locomotive.id, frame.left - 28)
        canvas.text(16, y, name, colours.ink if row.changed else colours.soft, bold=row.changed)
        kind = shortened(row.locomotive.class_, frame.left - 30 - text_width(name), 10)
        canvas.text(frame.left - 8, y, kind, colours.soft, size=10, anchor="end")

    def _draw_uncovered(self, canvas: Canvas, frame: Frame, index: int) -> None:
        reasons = {u.task: u.text for u in self._plan.uncovered_trains} if self._plan else {}
        for task in self._lanes[index]:
            self._draw_task(canvas, frame, index, task, "lost", reasons.get(task.id, "Uncovered"))

    def _draw_row(self, canvas: Canvas, frame: Frame, index: int) -> None:
        row = self._rows[index - len(self._lanes)]
        locomotive, y = row.locomotive, frame.y(index + 0.5)
        place, free = locomotive.station, locomotive.ready
        if span := frame.span(
            free.timestamp(), (row.handover or locomotive).handover.time.timestamp()
        ):
            canvas.line((span[0], y), (sum(span), y), canvas.colours.rule)
        for given_up in set(_tasks(locomotive.roster)).difference(_tasks(row.duties)):
            self._draw_given_up(canvas, frame, index, self._tasks[given_up], locomotive)
        for duty in row.duties:
            if isinstance(duty, InspectionDuty):
                self._draw_inspection(canvas, frame, index, duty, locomotive, place)
            elif task := self._tasks.get(duty.task):
                rostered = self._rostered.get(task.id, [])
                look, note = "kept", f"{locomotive.id}, as rostered"
                if locomotive.id not in rostered:
                    source = f" from {', '.join(rostered)}" if rostered else ""
                    look, note = "taken", f"{locomotive.id} takes it over{source}"
                elif not self._plan and (task.cancelled or task.departure < free):
                    look, note = (
                        "lost",
                        "Cancelled" if task.cancelled else f"{locomotive.id} is late",
                    )
                self._draw_task(canvas, frame, index, task, look, note)
                if (locomotive.id, task.id) in self._swaps:
                    diamond(canvas, frame.x(task.departure.timestamp()), y, canvas.colours.warning)
                if not task.cancelled:
                    place, free = task.destination, task.arrival
        self._draw_handover(canvas, frame, y, row)

    def _draw_task(
        self, canvas: Canvas, frame: Frame, index: int, task: HaulageTask, look: str, note: str
    ) -> None:
        start, end = task.departure.timestamp(), task.arrival.timestamp()
        span = frame.span(start, end)
        if span is None:
            return
        colours, name = canvas.colours, task.train or task.id
        fill, ink = (
            (colours.plan, colours.paper) if look == "taken" else (colours.rule, colours.ink)
        )
        stroke = colours.paper
        if look == "lost":
            fill, stroke, name = canvas.hatch(colours.danger), colours.danger, f"× {name}"
        elif task.deadhead:
            stroke = ink = colours.plan if look == "taken" else colours.soft
            fill = colours.paper
        way = " → ".join(map(self._names.place, (task.origin, task.destination)))
        light = " (light engine)" if task.deadhead else ""
        details = [name + light, way, f"{frame.clock(start)} – {frame.clock(end)}", note]
        y, height = frame.y(index + 0.5), frame.unit_height * _BAR
        left = max(span[0], frame.left)
        room = min(sum(span), frame.right) - left - 8
        text = next((t for t in (f"{name}  {way}", name) if text_width(t, _SIZE) <= room + 4), "")
        with canvas.item(f"train:{task.train or task.id}", details):
            canvas.rect(span[0], y - height / 2, span[1], height, rx=3, fill=fill, stroke=stroke)
            bold = look != "kept"
            canvas.text(left + 7, y, text, ink, size=_SIZE, bold=bold, halo=look == "lost")

    def _draw_given_up(
        self, canvas: Canvas, frame: Frame, index: int, task: HaulageTask, locomotive: Locomotive
    ) -> None:
        if span := frame.span(task.departure.timestamp(), task.arrival.timestamp()):
            y = frame.y(index + 0.5 + _BAR / 2) + 3
            ends = (span[0], y), (sum(span), y)
            why = "is cancelled" if task.cancelled else f"was rostered for {locomotive.id}"
            with canvas.item(f"train:{task.train or task.id}", [f"{task.train or task.id} {why}"]):
                canvas.line(*ends, canvas.colours.soft, stroke_width=2, stroke_dasharray="4 3")

    def _draw_inspection(
        self,
        canvas: Canvas,
        frame: Frame,
        index: int,
        duty: InspectionDuty,
        locomotive: Locomotive,
        place: str,
    ) -> None:
        start = duty.inspection.timestamp()
        end = start + self._inspection_s.get(place, 0)
        if span := frame.span(start, end):
            extra = (locomotive.id, duty.inspection) in self._extra
            what = f"{'Extra inspection' if extra else 'Inspection'} of {locomotive.id}"
            what += f" at {self._names.place(place)}"
            y, height, good = frame.y(index + 0.5), frame.unit_height * _BAR, canvas.colours.good
            details = [what, f"{frame.clock(start)} – {frame.clock(end)}"]
            with canvas.item(f"inspection:{locomotive.id}:{start}", details):
                box = span[0], y - height / 2, max(span[1], 4), height
                canvas.rect(*box, rx=3, fill=canvas.hatch(good), stroke=good)
                if extra:
                    x, ink = span[0] + span[1] / 2, canvas.colours.ink
                    canvas.text(x, y, "+", ink, size=15, anchor="middle", bold=True, halo=True)

    def _draw_handover(self, canvas: Canvas, frame: Frame, y: float, row: _Row) -> None:
        colours, own = canvas.colours, row.locomotive
        if self._plan and own.id in self._plan.uncovered_handovers:
            with canvas.item(f"lost:{own.id}", [f"Nobody takes the handover of {own.id}"]):
                x = frame.x(own.handover.time.timestamp())
                canvas.text(x, y, "×", colours.danger, size=14, anchor="middle", halo=True)
        if row.handover is None:
            return
        handover, other = row.handover.handover, row.handover is not own
        time = handover.time.timestamp()
        station = self._names.place(handover.station)
        details = [f"Handover of {row.handover.id}", f"{station}, {frame.clock(time)}"]
        with canvas.item(f"handover:{row.handover.id}", details):
            arrowhead(canvas, frame.x(time) + 8, y, colours.plan if other else colours.soft)
            if other:
                name = shortened(row.handover.id, 90, _SIZE)
                canvas.text(frame.x(time) + 12, y, name, colours.plan, size=_SIZE, bold=True)


def _tasks(duties: Sequence[Duty]) -> list[str]:
    return [duty.task for duty in duties if isinstance(duty, TaskDuty)]


def _in_lanes(tasks: list[HaulageTask]) -> list[list[HaulageTask]]:
    """As few rows as hold the tasks without overlap."""
    lanes: list[list[HaulageTask]] = []
    for task in sorted(tasks, key=lambda task: task.departure):
        lane = next((lane for lane in lanes if lane[-1].arrival <= task.departure), None)
        if lane is None:
            lanes.append([task])
        else:
            lane.append(task)
    return lanes
