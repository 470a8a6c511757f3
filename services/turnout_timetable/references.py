"""The plans that come of doing nothing new: first come, first served, and the plan in force."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from turnout_timetable.engine.construction import FIRST_COME, IN_TURN
from turnout_timetable.engine.planner import Planner, arrival_order
from turnout_timetable.engine.schedule import NONE, State
from turnout_timetable.engine.starts import greedy
from turnout_timetable.preferences import Preferences
from turnout_timetable.preferences.steadiness import ordered_waits
from turnout_timetable.translate import Translation

_LAST_RESORT = 1e12
_RUNNING_THROUGH = 1e9
_WRONG_WAY = 9e5
"""Fees while trains are placed, when a thousand are as bad as a second of the objective."""


class Continued(NamedTuple):
    state: State
    prompt: State | None
    """The same with no wait but those that are ordered, or that other trains cause. None unless
    every way, track and order of trains is kept."""


def placing_order(translation: Translation) -> list[int]:
    """Trains that can keep their published paths have first claim, and then as they come."""
    rigid = translation.network.trains["rigid"]

    def disturbed(number: int) -> bool:
        if rigid[number]:
            return False
        run = translation.runs[number]
        times = zip(run.steps, translation.soonest_times(run), strict=False)
        late = any(soonest > step.enter for step, soonest in times if step.entered is None)
        return late or run.early or run.closure is not None

    return sorted(arrival_order(translation.network), key=disturbed)


def jam_order(translation: Translation, unplanned: State) -> list[int]:
    """As trains are due at the bottleneck, so that none is placed before one that is ahead of it.

    Those that can be cancelled come last, to take whatever room is left.
    """
    waiting: Counter[str] = Counter()
    for path in filter(None, translation.paths(unplanned)):
        late = [time - step.enter for step, time in zip(path.run.steps, path.times, strict=False)]
        for step, (before, after) in zip(path.run.steps[1:], pairwise(late), strict=True):
            if after > max(before, 0) and step.entered is None:
                waiting[step.section.id] += after - max(before, 0)
    bottleneck = max(waiting, key=waiting.__getitem__, default="")

    def turn(number: int) -> tuple[int, int]:
        if translation.network.trains[number]["rigid"]:
            return -1, 0
        run = translation.runs[number]
        known = next((step for step in run.steps if not step.left), run.steps[-1])
        index = run.visit_ahead(bottleneck)
        due = known.earliest + (0 if index is None else run.steps[index].enter - known.enter)
        return number in translation.cancellations, due

    return sorted(arrival_order(translation.network), key=turn)


def first_come_first_served(published: Preferences, order: list[int]) -> State | None:
    """No train is diverted or cancelled that can run, and the wrong line must save a good deal."""
    wishes = published.wishes.copy()
    wishes["fee"] += _LAST_RESORT * published.other_way
    wishes["fee"][published.ops] += _WRONG_WAY * published.wrong_way
    network = published.usual.translation.network._replace(wishes=wishes)
    return greedy(Planner(network, seed=0), order, FIRST_COME)


def continued(in_force: Preferences, order: list[int]) -> Continued | None:
    """The plan in force with its times brought up to date, and other trains as they come."""
    network = in_force.usual.translation.network
    departs = in_force.other_way.copy()
    departs[in_force.ops] |= in_force.other_track & (in_force.visits["entered"] == 0)
    wishes = in_force.wishes.copy()
    wishes["fee"] += _LAST_RESORT * departs
    # Two trains that meet cannot both run through, however it may look before both are placed.
    wishes["fee"][in_force.ops] += _RUNNING_THROUGH * in_force.skips_stop
    planner = Planner(network._replace(wishes=wishes), seed=0)
    bound = network.trains["rigid"] == 1
    planned = np.flatnonzero(in_force.usual.in_force)
    bound[planned] = True
    planner.place([train for train in arrival_order(network) if bound[train]], manner=IN_TURN)
    all_in_turn = (planner.best.events["next"][network.trains["source"][bound]] != NONE).all()
    wishes["fee"] = in_force.wishes["fee"] + _LAST_RESORT * in_force.other_way
    wishes["fee"][in_force.ops] += _WRONG_WAY * in_force.wrong_way
    if planner.place(order, manner=FIRST_COME) is not None:
        return None
    departed = departs & (planner.best.events["chosen"] == 1) & bound[network.ops["train"]]
    state = planner.best
    faithful = all_in_turn and not departed.any() and planner.load(_prompt(in_force, state))
    return Continued(state, planner.best if faithful else None)


def _prompt(in_force: Preferences, state: State) -> State:
    translation, prompt = in_force.usual.translation, state.copy()
    ops, floors = in_force.ops, prompt.events["floor"]
    published = np.maximum(translation.network.ops["earliest"][ops], in_force.visits["enter"])
    held = ordered_waits(translation)[state.events["previous"][ops]]
    held |= translation.network.trains["dislikes_haste"][translation.network.ops["train"][ops]] == 1
    floors[ops] = np.where(held, floors[ops], np.minimum(floors[ops], published))
    return prompt
