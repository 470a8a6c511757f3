"""A path in a dispatcher's words."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

from turnout.contracts.base import content_id
from turnout.contracts.problem import Action
from turnout.paths.path import Meet, Path
from turnout.paths.traffic import Traffic
from turnout.paths.windows import Step
from turnout.railway.calendars import local_time, seconds
from turnout.railway.layout import least_run_s, running_s
from turnout.railway.model import Run
from turnout.wording import clock, count, duration

_REASONS = {
    "meets": "to meet {}",
    "overtakes": "to overtake {}",
    "is overtaken by": "to let {} pass",
}
_NOTICEABLE_S = 60


def _usual_s(run: Run, index: int) -> int:
    """The most that a train takes to a call unless it is told to go slowly."""
    before, call = run.calls[index - 1 : index + 1]
    with_stops_s = least_run_s(before, call) + before.starting_s + before.braking_s
    return max(running_s(before, call), with_stops_s)


class Sentences:
    def __init__(self, path: Path, traffic: Traffic, now: datetime) -> None:
        self._path, self._traffic, self._layout = path, traffic, traffic.layout
        self._zone = ZoneInfo(self._layout.railway.config.time_zone)
        self._now = now.astimezone(self._zone)
        self._new = path.run.train.id

    def summary(self) -> str:
        path, name = self._path, self._layout.name
        text = (
            f"{self._traffic.name(self._new)} can leave {name(path.steps[0].block)} at "
            f"{self._clock(path.departure)} and reach {name(path.steps[-1].block)} at "
            f"{self._clock(path.arrival)}, in {duration(path.arrival - path.departure)}."
        )
        if moved := {action.train for action in self.actions()} - {self._new}:
            text += (
                f" It moves {count(len(moved), 'other train')}, with no delay at a commercial "
                "stop or a destination."
            )
        return text

    def actions(self) -> list[Action]:
        actions = [*self._running(), *self._wrong_lines(self._path.run, self._path.steps)]
        for name, steps in self._path.moved.items():
            run = self._traffic.movable[name]
            actions += [*self._making_room(run, steps), *self._wrong_lines(run, steps)]
        return sorted(actions, key=lambda action: action.time or self._now)

    def _running(self) -> Iterator[Action]:
        path, train, name = self._path, self._traffic.name(self._new), self._layout.name
        first, *between, last = self._at_places(path.steps)
        start = f"{self._where(first)} at {self._clock(first.leave)}"
        text = f"run {train} from {start} to {name(last.block)}"
        yield self._action("run", text, self._new, first, first.leave, last.enter)
        for step, call in zip(between, path.run.calls[1:], strict=False):
            meets = [m for m in path.meets if m.place == step.block and m.time == step.enter]
            others = [meet.other for meet in meets]
            if step.leave > step.enter:
                kind = "reverse" if call.operational_stop else "hold"
                leaves = "to leave at" if call.operational_stop else "until"
                text = f"{kind} {train} at {self._where(step)} {leaves} {self._clock(step.leave)}"
                reason = self._reason(meets) or (
                    None if call.operational_stop else "for a free line"
                )
                yield self._action(
                    kind,
                    text,
                    self._new,
                    step,
                    step.enter,
                    step.leave,
                    reason=reason,
                    other_trains=others,
                )
            elif meets:
                text = f"let {train} pass {self._where(step)} at {self._clock(step.enter)}"
                yield self._action(
                    "meet",
                    text,
                    self._new,
                    step,
                    step.enter,
                    reason=self._reason(meets),
                    other_trains=others,
                )

    def _making_room(self, run: Run, steps: Sequence[Step]) -> Iterator[Action]:
        name, train = run.train.id, self._traffic.name(run.train.id)
        why: dict[str, Any] = {
            "reason": f"to make room for {self._traffic.name(self._new)}",
            "other_trains": [self._new],
        }
        places = self._at_places(steps)
        for index, (step, call) in enumerate(zip(places, run.calls, strict=True)):
            before = places[index - 1] if index else None
            if before and step.enter - before.leave >= _usual_s(run, index) + _NOTICEABLE_S:
                place = self._layout.name(step.block)
                text = f"slow {train} to reach {place} at {self._clock(step.enter)}"
                yield self._action("slow", text, name, before, before.leave, step.enter, **why)
            late_s = step.leave - seconds(call.departure)
            if late_s > step.enter - seconds(call.arrival) or (late_s and not before):
                text = f"hold {train} at {self._where(step)} until {self._clock(step.leave)}"
                start = (
                    max(step.enter, seconds(call.departure)) if before else seconds(call.departure)
                )
                yield self._action("hold", text, name, step, start, step.leave, **why)
            elif call.track not in (None, step.track):
                text = f"take {train} over track {step.track} at {self._layout.name(step.block)}"
                yield self._action("change_track", text, name, step, step.enter, **why)

    def _wrong_lines(self, run: Run, steps: Sequence[Step]) -> Iterator[Action]:
        name, places = self._layout.name, self._at_places(steps)
        for here, there in pairwise(places):
            block = steps[steps.index(here) + 1]
            line = self._layout.line_of(block.block)
            if block.track in self._layout.line_tracks(line, here.block).wrong_way_s:
                text = (
                    f"run {self._traffic.name(run.train.id)} on the wrong line, "
                    f"track {block.track}, from {name(here.block)} to {name(there.block)}"
                )
                on_line = block._replace(block=line)
                yield self._action(
                    "wrong_line", text, run.train.id, on_line, here.leave, there.enter
                )

    def _action(
        self,
        kind: str,
        text: str,
        run: str,
        step: Step,
        time: int,
        until: int | None = None,
        **more: Any,
    ) -> Action:
        return Action(
            id=content_id("order", kind, run, step.block, str(time)),
            type=kind,
            text=text,
            train=run,
            place=step.block,
            track=step.track,
            time=local_time(time, self._zone),
            until=None if until is None else local_time(until, self._zone),
            **more,
        )

    def _reason(self, meets: Sequence[Meet]) -> str:
        by_kind = {
            kind: [self._traffic.name(meet.other) for meet in meets if meet.kind == kind]
            for kind in _REASONS
        }
        parts = (
            _REASONS[kind].format(" and ".join(names)) for kind, names in by_kind.items() if names
        )
        return " and ".join(parts)

    def _at_places(self, steps: Sequence[Step]) -> list[Step]:
        return [step for step in steps if self._layout.is_place(step.block)]

    def _where(self, step: Step) -> str:
        place = self._layout.name(step.block)
        return f"{place}, track {step.track}," if step.track else place

    def _clock(self, time: int) -> str:
        return clock(local_time(time, self._zone), self._now)
