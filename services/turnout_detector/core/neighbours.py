"""Following the plans of other areas, for the trains that cross into this one."""

from turnout.contracts.events import Answer, PlanState
from turnout.contracts.timetable import TimetablePlan
from turnout_detector.core import effects
from turnout_detector.core.memory import Offer
from turnout_detector.core.scene import AreaState

_REMEMBERED = 64
"""Plans. One is repeated, or waits for its state, for far less time than it takes to make these."""


def take_answer(state: AreaState, answer: Answer, area: str) -> None:
    known = state.memory.neighbours
    if not isinstance(answer.plan, TimetablePlan) or not answer.plan.found:
        return
    offer = Offer(answer.id, answer.request, effects.paths_of(state, answer.plan))
    if answer.id in known.awaited:
        known.awaited.remove(answer.id)
        if known.in_force.get(area) == answer.id:
            _follow(state, area, offer)
    elif not any(word.startswith(f"{answer.id} ") for word in known.settled):
        known.offers[answer.id] = offer
        if len(known.offers) > _REMEMBERED:
            del known.offers[next(iter(known.offers))]


def take_state(state: AreaState, word: PlanState) -> None:
    known, said = state.memory.neighbours, f"{word.plan} {word.state}"
    if word.state == "proposed" or said in known.settled:
        return
    known.settled = [*known.settled[-_REMEMBERED:], said]
    offer = known.offers.pop(word.plan, None)
    if word.kind != "timetable":
        effects.divert(state, word.routes, word.plan, [])
    elif word.state == "in_force":
        known.in_force[word.area] = word.plan
        if offer:
            _follow(state, word.area, offer)
        else:
            known.awaited = [*known.awaited[-_REMEMBERED:], word.plan]
    elif word.state == "rejected" and known.in_force.get(word.area) == word.plan:
        effects.follow_paths(state, word.area, {})


def _follow(state: AreaState, area: str, offer: Offer) -> None:
    """No timetable is asked for here, or two areas could ask each other without end.

    A train that now comes at another time is noticed at its next report.
    """
    runs = effects.follow_paths(state, area, offer.paths)
    effects.chain_timetable_to_locomotives(state, runs, offer.id, [])
    for run in runs:
        state.watch(run).reviewed = 0
