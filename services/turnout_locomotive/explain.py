"""A plan in a dispatcher's words. Changes are told against the rosters."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from turnout.contracts.locomotive import (
    Duty,
    InspectionDuty,
    LocomotiveCostByKind,
    LocomotiveDuties,
    LocomotivePlan,
    LocomotiveProblem,
    LocomotiveSwap,
    PlannedInspection,
    TaskDuty,
    UncoveredTrain,
)
from turnout.contracts.problem import Action
from turnout.wording import count
from turnout_locomotive.delays import Remedy
from turnout_locomotive.reasons import WORDS, Reason

_Predecessor = tuple[str, str]
"""("task", id) or ("start", a locomotive's id)."""


def _steps(locomotive: str, duties: list[Duty]) -> Iterator[tuple[_Predecessor, Duty]]:
    before = ("start", locomotive)
    for duty in duties:
        yield before, duty
        if isinstance(duty, TaskDuty):
            before = ("task", duty.task)


class Narrator:
    """Fills in the parts of a plan that are for people."""

    def __init__(self, problem: LocomotiveProblem) -> None:
        self._problem = problem
        self._tasks = {task.id: task for task in problem.tasks}
        self._stations = {station.id: station for station in problem.stations}
        self._fleet = {locomotive.id: locomotive for locomotive in problem.locomotives}
        self._rostered: dict[str, dict[_Predecessor, str]] = {}
        """For each task, its rostered predecessors and their locomotives."""
        self._inspected: dict[_Predecessor, datetime] = {}
        for locomotive in problem.locomotives:
            for before, duty in _steps(locomotive.id, locomotive.roster):
                if isinstance(duty, TaskDuty):
                    self._rostered.setdefault(duty.task, {})[before] = locomotive.id
                else:
                    self._inspected[before] = duty.inspection

    def uncovered(self, name: str, reason: Reason, remedy: Remedy | None) -> UncoveredTrain:
        task = self._tasks[name]
        text = (
            f"{self._train(name)} from {task.origin} at {self._clock(task.departure)} "
            f"has no locomotive: {WORDS[reason]}"
        )
        if remedy is None:
            return UncoveredTrain(task=name, reason=reason, text=text)
        locomotive = self._problem.locomotives[remedy.locomotive].id
        leaves = self._clock(task.departure + timedelta(seconds=remedy.delay_s))
        effect = "with nothing else lost" if remedy.loses_nothing else "at the risk of other work"
        minutes = -(-remedy.delay_s // 60)
        text += (
            f"; if it left {minutes} min later, at {leaves}, {locomotive} could haul it {effect}"
        )
        return UncoveredTrain(
            task=name,
            reason=reason,
            text=text,
            least_delay_s=remedy.delay_s,
            locomotive=locomotive,
            loses_nothing=remedy.loses_nothing,
        )

    def explain(self, plan: LocomotivePlan) -> LocomotivePlan:
        changed = [
            entry
            for entry in plan.locomotives
            if entry.duties != self._fleet[entry.id].roster or entry.handover != entry.id
        ]
        swaps = sorted(self._swaps(plan.locomotives), key=lambda swap: swap.time)
        inspections = list(self._inspections(plan.locomotives))
        extra = sum(inspection.extra for _, inspection in inspections)
        elsewhere = sum(entry.handover not in (None, entry.id) for entry in changed)
        actions = [
            *self._swap_actions(swaps),
            *self._inspection_actions(changed, inspections),
            *self._ending_actions(changed),
            *map(self._uncovered_action, plan.uncovered_trains),
        ]
        costs = self._problem.costs
        plan = plan.replace(
            changed=[entry.id for entry in changed],
            locomotives_changed=len(changed),
            swaps=swaps,
            inspections=[inspection for _, inspection in inspections],
            cost_by_kind=LocomotiveCostByKind(
                swaps=sum(self._stations[swap.station].swap_cost for swap in swaps),
                other_class=costs.other_class * sum(map(self._crosses_class, swaps)),
                extra_inspections=costs.extra_inspection * extra,
                other_handovers=costs.other_handover * elsewhere,
            ),
            actions=sorted(
                actions, key=lambda action: action.time.timestamp() if action.time else 0
            ),
            warnings=list(self._warnings(plan)),
        )
        return plan.replace(summary=_summary(plan, extra))

    def _clock(self, time: datetime) -> str:
        return f"{self._problem.local(time):%a %H:%M}"

    def _train(self, task: str) -> str:
        return self._tasks[task].train or task

    def _place(self, before: _Predecessor) -> str:
        kind, name = before
        return self._tasks[name].destination if kind == "task" else self._fleet[name].station

    def _crosses_class(self, swap: LocomotiveSwap) -> bool:
        classes = {self._fleet[name].class_ for name in self._rostered.get(swap.task, {}).values()}
        return bool(classes) and self._fleet[swap.locomotive].class_ not in classes

    def _swaps(self, entries: list[LocomotiveDuties]) -> Iterator[LocomotiveSwap]:
        hauls = [
            (entry.id, before, self._tasks[duty.task])
            for entry in entries
            for before, duty in _steps(entry.id, entry.duties)
            if isinstance(duty, TaskDuty)
        ]
        hauler = {("task", task.id): locomotive for locomotive, _, task in hauls}
        for locomotive, before, task in hauls:
            rostered = self._rostered.get(task.id, {})
            if before not in rostered:
                # After an earlier swap, the one due here is whoever brought in the train before.
                due = (hauler.get(earlier, owner) for earlier, owner in rostered.items())
                yield LocomotiveSwap(
                    locomotive=locomotive,
                    task=task.id,
                    station=task.origin,
                    time=task.departure,
                    replaces=next((other for other in due if other != locomotive), None),
                )

    def _swap_actions(self, swaps: list[LocomotiveSwap]) -> Iterator[Action]:
        def takes(swap: LocomotiveSwap) -> str:
            task = self._tasks[swap.task]
            verb = "runs light as" if task.deadhead else "takes"
            train, when = self._train(task.id), self._clock(swap.time)
            return f"{swap.locomotive} {verb} {train} to {task.destination} at {when}"

        untold = swaps[::-1]
        while untold:
            swap = untold.pop()
            mirror = (swap.replaces, swap.locomotive, swap.station)
            other = next(
                (s for s in untold if (s.locomotive, s.replaces, s.station) == mirror), None
            )
            if other:
                untold.remove(other)
                pair = f"{swap.locomotive} and {other.locomotive}"
                text = f"swap {pair} at {swap.station}: {takes(swap)}, and {takes(other)}"
            else:
                instead = f", in place of {swap.replaces}" if swap.replaces else ""
                text = f"at {swap.station}, {takes(swap)}{instead}"
            yield Action(
                type="swap",
                text=text,
                train=self._train(swap.task),
                locomotive=swap.locomotive,
                place=swap.station,
                time=swap.time,
            )

    def _inspections(
        self, entries: list[LocomotiveDuties]
    ) -> Iterator[tuple[_Predecessor, PlannedInspection]]:
        for entry in entries:
            for before, duty in _steps(entry.id, entry.duties):
                station = self._stations[self._place(before)]
                if isinstance(duty, InspectionDuty) and station.depot:
                    inspection = PlannedInspection(
                        locomotive=entry.id,
                        station=station.id,
                        start=duty.inspection,
                        end=duty.inspection + timedelta(seconds=station.depot.inspection_s),
                        extra=before not in self._inspected,
                    )
                    yield before, inspection

    def _inspection_actions(
        self, changed: list[LocomotiveDuties], planned: list[tuple[_Predecessor, PlannedInspection]]
    ) -> Iterator[Action]:
        for before, inspection in planned:
            who, place, start = inspection.locomotive, inspection.station, inspection.start
            booked = self._inspected.get(before)
            if booked == start and InspectionDuty(inspection=start) in self._fleet[who].roster:
                continue
            why = f"in the place booked for {self._clock(booked)}" if booked else "as an extra"
            text = f"inspect {who} at {place} from {self._clock(start)}, {why}"
            yield Action(type="inspect", text=text, locomotive=who, place=place, time=start)

        kept = {before for before, _ in planned}
        for entry in changed:
            for before, duty in _steps(entry.id, self._fleet[entry.id].roster):
                if isinstance(duty, InspectionDuty) and before not in kept:
                    place, time = self._place(before), duty.inspection
                    text = f"cancel the inspection of {entry.id} at {place} at {self._clock(time)}"
                    yield Action(
                        type="cancel_inspection",
                        text=text,
                        locomotive=entry.id,
                        place=place,
                        time=time,
                    )

    def _ending_actions(self, changed: list[LocomotiveDuties]) -> Iterator[Action]:
        for entry in changed:
            who = entry.id
            if entry.handover is None:
                place, time = self._fleet[who].station, self._fleet[who].ready
                text = f"leave {who} at {place} without duties"
                yield Action(type="stand_down", text=text, locomotive=who, place=place, time=time)
            elif entry.handover != who:
                handover = self._fleet[entry.handover].handover
                place, time = handover.station, handover.time
                text = f"{who} takes over from {entry.handover} at {place} at {self._clock(time)}"
                yield Action(type="handover", text=text, locomotive=who, place=place, time=time)

    def _uncovered_action(self, train: UncoveredTrain) -> Action:
        task = self._tasks[train.task]
        return Action(
            type="uncovered" if train.least_delay_s is None else "request_delay",
            text=train.text,
            train=self._train(task.id),
            locomotive=train.locomotive,
            place=task.origin,
            time=task.departure,
        )

    def _warnings(self, plan: LocomotivePlan) -> Iterator[str]:
        hours = {class_.id: class_.inspection_interval_h for class_ in self._problem.classes}
        for locomotive in self._problem.locomotives:
            due = locomotive.last_inspection + timedelta(hours=hours[locomotive.class_])
            if due < locomotive.ready:
                stuck = self._stations[locomotive.station].depot is None
                where = f", and {locomotive.station} has no depot" if stuck else ""
                yield f"{locomotive.id} is overdue for inspection from {self._clock(due)}{where}"
        for pin in self._problem.pins:
            if pin.task in self._tasks and pin.locomotive not in self._fleet:
                what = f"the pin of {self._train(pin.task)} to {pin.locomotive}"
                yield f"{what} is ignored: there is no such locomotive"
        for name in plan.uncovered_handovers:
            handover = self._fleet[name].handover
            when = self._clock(handover.time)
            yield f"no locomotive takes over from {name} at {handover.station} at {when}"


def _summary(plan: LocomotivePlan, extra_inspections: int) -> str:
    missing = [count(len(plan.uncovered), "train")] if plan.uncovered else []
    if plan.uncovered_handovers:
        missing.append(count(len(plan.uncovered_handovers), "handover"))
    cover = "Every train is hauled"
    if missing:
        cover = f"No locomotive for {' and '.join(missing)} (importance {plan.lost_importance:g})"
    if not plan.changed:
        return f"{cover}, and the rosters stand."
    return (
        f"{cover}; {count(plan.locomotives_changed, 'locomotive')} changed, with "
        f"{count(len(plan.swaps), 'swap')} and {count(extra_inspections, 'extra inspection')}, "
        f"at a cost of {plan.objective:,.10g}."
    )
