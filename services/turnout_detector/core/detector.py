"""The detector: one input and an area's state in, disruptions, requests and plan states out."""

from collections.abc import Callable
from datetime import datetime
from typing import cast

from turnout.contracts.base import Kind
from turnout.contracts.events import Answer, Decision, Disruption, PlanState
from turnout.contracts.feeds import (
    ClockTick,
    FeedEvent,
    LocomotiveStatus,
    SectionStatus,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout.errors import InputError
from turnout.railway.model import Railway
from turnout_detector.core import memory, neighbours, plans, reconcile, requests
from turnout_detector.core.areas import Areas
from turnout_detector.core.facts import Note
from turnout_detector.core.forecast import delay
from turnout_detector.core.intake import Intake, Unmatched
from turnout_detector.core.network import Network
from turnout_detector.core.resources import Resources
from turnout_detector.core.routes import Route
from turnout_detector.core.rules import feed, locomotives, paths, places, trains, warehouses
from turnout_detector.core.scene import FEED, AreaState, Output

Input = FeedEvent | ClockTick | Answer | Decision | PlanState

_RULES: dict[str, Callable[[AreaState, str, int], object]] = {
    # In the order in which they run within one second: causes before their consequences.
    "feed": feed.judge,
    "section": places.judge_section,
    "yard": places.judge_yard,
    "train": trains.judge,
    "conflict": paths.reconsider_conflict,
    "warehouse": warehouses.judge,
    "locomotive": locomotives.judge,
    "forget": trains.forget,
    "request": lambda state, kind, _: requests.ask(state, cast(Kind, kind)),
}
_RANK = {rule: rank for rank, rule in enumerate(_RULES)}


class Detector:
    """Pure and deterministic: no clock, no I/O, and time moves only with reports and ticks."""

    def __init__(self, railway: Railway) -> None:
        self._network = Network(railway)
        self._resources = Resources(self._network)
        self._areas = Areas(self._network, self._resources)
        self._intake = Intake(self._network, self._resources)
        self.settle_s = railway.config.thresholds.settle_s
        """How far past the last report a tick must go for all that it set off to come out."""

    def route(self, event: Input) -> tuple[str, ...]:
        """The areas that must see an input. What belongs to none goes to the first."""
        areas = self._areas
        if len(areas.names) == 1:
            return areas.names
        fallback = areas.names[:1]
        match event:
            case TrainPosition():
                run = self._intake.run(event)
                local = areas.of_section.get(event.place, fallback)[0]
                audience = areas.of_run[run] if run else ()
                return audience if local in audience else (*audience, local)
            case SectionStatus():
                return areas.of_section.get(event.section, fallback)
            case YardStatus():
                return areas.of_section.get(event.yard, fallback)
            case WarehouseStatus():
                warehouse = self._resources.warehouses.get(event.warehouse)
                return (areas.coordinator(warehouse.place),) if warehouse else fallback
            case LocomotiveStatus():
                locomotive = self._resources.locomotives.get(event.locomotive)
                return (areas.coordinator(locomotive.place),) if locomotive else fallback
            case ClockTick():
                return areas.names
        owner = areas.of_plan(event.request if isinstance(event, Answer) else event.plan)
        if owner is None:
            return fallback
        if isinstance(event, Decision):
            return (owner,)
        if event.kind == "timetable":
            return areas.neighbours[owner]
        return areas.group[owner] if isinstance(event, PlanState) and event.routes else (owner,)

    def new_state(self, area: str) -> AreaState:
        return self._state(memory.Memory(area))

    def step(self, state: AreaState, event: Input) -> list[Output]:
        """Update `state` in place, and return what is to be published."""
        if isinstance(event, TrainPosition):
            self._admit(state, self._position(state, event))
        elif isinstance(event, ClockTick):
            state.agenda.tick(int(event.time.timestamp()))
        elif isinstance(event, Answer):
            self._answer(state, event)
        elif isinstance(event, Decision):
            plans.take_decision(state, event)
        elif isinstance(event, PlanState):
            if self._areas.of_plan(event.plan) == event.area != state.area:
                neighbours.take_state(state, event)
        else:
            self._admit(state, self._intake.status(event))
        while due := state.agenda.next_second():
            _judge(state, *due)
        outputs = state.outputs[:]
        state.outputs.clear()
        return outputs

    def now(self, state: AreaState) -> datetime | None:
        """The time of the newest report that is believed. Ticks do not move it."""
        latest = state.memory.clock.latest
        return self._network.time(latest) if latest else None

    def open_disruptions(self, state: AreaState) -> list[Disruption]:
        """Those that this area has published."""
        return [case.disruption for case in state.memory.cases.values() if case.ours]

    def dump(self, state: AreaState) -> bytes:
        return memory.dump(state.memory)

    def load(self, data: bytes) -> AreaState:
        """What the state holds of things that the railway no longer has is dropped."""
        loaded = memory.load(data)
        cleared = reconcile.with_railway(loaded, self._network, self._resources)
        state = self._state(loaded)
        for key in cleared:
            state.ledger.clear(key, loaded.clock.judged, "It is no longer part of the railway")
        return state

    def _state(self, remembered: memory.Memory) -> AreaState:
        if remembered.area not in self._areas.names:
            raise InputError(f"detector state: the railway has no area {remembered.area!r}")
        return AreaState(self._network, self._resources, self._areas, remembered)

    def _position(self, state: AreaState, event: TrainPosition) -> list[Note] | Unmatched:
        run = self._intake.run(event)
        if run is None:
            return self._intake.unknown_train(event)
        route, now = state.outlook.route(run), state.memory.clock.judged
        notes = self._intake.position(event, route, lambda: _known_delay(state, route))
        if not isinstance(notes, Unmatched) and notes[0].time <= now - memory.KEEP_S:
            text = f"a report of train {route.number()} at {event.time.isoformat()} came too late"
            return Unmatched("too_old", text)
        return notes

    def _admit(self, state: AreaState, notes: list[Note] | Unmatched) -> None:
        if isinstance(notes, Unmatched):
            state.outputs.append(notes)
        elif notes and not state.agenda.admit(notes):
            time = self._network.time(notes[0].stamp).isoformat()
            text = f"a report of {notes[0].subject} at {time} is held until another bears it out"
            state.outputs.append(Unmatched("ahead_of_clock", text))

    def _answer(self, state: AreaState, answer: Answer) -> None:
        owner = self._areas.of_plan(answer.request)
        if not answer.final or answer.what_if or owner is None:
            return
        if owner == state.area:
            plans.take_answer(state, answer)
        else:
            neighbours.take_answer(state, answer, owner)


def _known_delay(state: AreaState, route: Route) -> int:
    run, clock, times = route.train.id, state.memory.clock, route.timetable.times
    waiting = [
        n for n in clock.pending if n.subject == run and n.status == "at" and n.topic == "train"
    ]
    if waiting and (newest := max(waiting)).point < len(times):
        return newest.time - times[newest.point]
    return delay(route, state.outlook.progress(run, clock.judged))


def _judge(state: AreaState, notes: list[Note], due: list[tuple[str, str]]) -> None:
    """Take in one second's reports, and run each rule whose subject they or an alarm touch."""
    facts, now = state.memory.facts, state.memory.clock.judged
    last_heard = facts.trains_heard
    for note in notes:
        room = facts.warehouses.get(note.subject) if note.topic == "warehouse" else None
        if not facts.record(note):
            continue
        due.append((note.topic, note.subject))
        if note.topic == "warehouse":
            warehouses.note_room(state, grew=room is None or note.amount > room.amount)
        elif note.topic == "train" and (note.status == "cancelled" or state.follows_resources):
            _follow_train(state, note, now)
    if facts.trains_heard > last_heard and (
        FEED in state.memory.cases or not state.agenda.is_set("feed", "")
    ):
        due.append(("feed", ""))
    if len(due) > 1:
        due = sorted(set(due), key=lambda entry: (_RANK[entry[0]], entry[1]))
    for rule, subject in due:
        _RULES[rule](state, subject, now)


def _follow_train(state: AreaState, note: Note, now: int) -> None:
    run = note.subject
    if note.status == "cancelled":
        trains.cancel(state, run, now)
    if state.follows_resources:
        if run in state.resources.lots:
            warehouses.follow_train(state, run, now)
        if note.locomotives and run in state.resources.tasks_of:
            locomotives.follow_haulage(state, run, now)
