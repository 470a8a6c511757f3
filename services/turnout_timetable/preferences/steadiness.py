"""The preferences for which a plan gives up some of its objective: few changes, and free lines."""

import numpy as np

from turnout_timetable.engine.basics import RANK_BITS, Table
from turnout_timetable.engine.schedule import State
from turnout_timetable.preferences import Preferences
from turnout_timetable.preferences.usual import NO_TRACK
from turnout_timetable.translate import Translation

TASTE = 0.01
"""The seconds of the objective that a unit of untidiness is worth."""

_HOLD_S = 60
"""Less waiting than this is left to the driver and the signals."""
_FAR_OFF_S, _DUE_NOW = 3600, 3.0
"""A change costs its price this far off, and rises to so many times that as it comes due."""
_NEW_HOLD, _NEW_ORDER = 0.25, 0.75
"""What these cost, in changes. A new order of two trains mostly comes with a new hold."""
_ROUND_AN_OUTAGE, _WRONG_WAY = 1.5, 5.0
"""Likewise, running against a track's direction: on a line with an outage, and on any other."""


def steady_wishes(preferences: Preferences, reference: State | None) -> Table:
    """The wishes, with the problem's prices on changes to `reference` and on waits on the line."""
    translation, ops = preferences.usual.translation, preferences.ops
    problem, wishes = translation.problem, preferences.wishes.copy()
    _define_holds(preferences, wishes)
    on_line = preferences.visits["on_line"]
    wishes["hold_price"][ops] = problem.line_wait_cost / TASTE * on_line

    ahead = np.maximum(wishes["start"], translation.network.ops["earliest"]) - translation.clock.now
    urgency = 1 + (_DUE_NOW - 1) * np.clip(1 - ahead / _FAR_OFF_S, 0, 1)
    change = problem.change_cost_s / TASTE
    price = change * urgency
    wishes["fee"] += price * preferences.other_way
    wishes["fee"][ops] += price[ops] * _changes_track(preferences)
    wrong_way = np.where(_has_outage(preferences) | (on_line == 0), _ROUND_AN_OUTAGE, _WRONG_WAY)
    wishes["fee"][ops] += change * wrong_way * preferences.wrong_way

    held = _held(preferences, wishes, reference)
    wishes["hold_fee"] = _NEW_HOLD * price * ~held
    wishes["unheld_fee"] = price * (held & ordered_waits(preferences.usual.translation))
    if reference is not None:
        wishes["turn"] = _turns(preferences, reference)
        wishes["approach"][ops] = preferences.usual.visits["section"][preferences.row - 1]
        lines = ops[(on_line == 1) & preferences.picks_track]
        wishes["turn_fee"][lines] = _NEW_ORDER * price[lines] * (wishes["turn"][lines] >= 0)
    return wishes


def _turns(preferences: Preferences, reference: State) -> Table:
    """For each operation, when `reference` enters its layer; -1 if it does not, or has already."""
    translation = preferences.usual.translation
    turns = np.full(len(translation.soonest), -1)
    ahead = preferences.ops[preferences.visits["entered"] == 0]
    ops = ahead[reference.events["chosen"][ahead] == 1]
    turns[translation.layer[ops]] = reference.events["start"][ops] >> RANK_BITS
    return turns[translation.layer]


def _define_holds(preferences: Preferences, wishes: Table) -> None:
    """A train is held if it stays well after it could, and was meant to, go on."""
    usual, visits, translation = (
        preferences.usual,
        preferences.visits,
        preferences.usual.translation,
    )
    operations = translation.network.ops[preferences.ops]
    following = usual.visits[preferences.next_row]
    early = np.array([run.early for run in translation.runs], bool)[operations["train"]]
    on_line = visits["on_line"] == 1
    least = np.maximum(operations["min_duration"], (visits["leave"] - visits["enter"]) * on_line)
    ready = np.maximum(following["earliest"], visits["leave"] * ~(early | on_line))
    margin = _HOLD_S // visits["blocks"]
    movable = (visits["is_step"] == 1) & (visits["left"] == 0)
    wishes["held_after"][preferences.ops] = least + margin
    wishes["held_from"][preferences.ops[movable]] = (ready + margin)[movable]


def _has_outage(preferences: Preferences) -> Table:
    problem = preferences.usual.translation.problem
    troubled = {blockage.section for blockage in problem.blockages if blockage.train is None}
    troubled |= {restriction.section for restriction in problem.restrictions}
    lines = {
        section.part_of or section.id for section in problem.sections if section.id in troubled
    }
    sections = np.array([(s.part_of or s.id) in lines for s in problem.sections], bool)
    return sections[preferences.visits["section"]]


def _changes_track(preferences: Preferences) -> Table:
    """Where no track is published, only a change from or to the wrong line is an instruction."""
    visits, other_track = preferences.visits, preferences.other_track
    was_wrong_way = np.zeros(len(preferences.usual.visits), bool)
    was_wrong_way[preferences.row[preferences.wrong_way & ~other_track]] = True
    told = (visits["published_track"] != NO_TRACK) | was_wrong_way[preferences.row]
    return other_track & told & (visits["entered"] == 0)


def _held(preferences: Preferences, wishes: Table, reference: State | None) -> Table:
    """For each operation, whether `reference` holds the train in its layer."""
    translation = preferences.usual.translation
    held = np.zeros(len(translation.soonest), bool)
    if reference is not None:
        ops = preferences.ops[reference.events["chosen"][preferences.ops] == 1]
        starts = reference.events["start"] >> RANK_BITS
        ready = np.maximum(wishes["held_from"][ops], starts[ops] + wishes["held_after"][ops])
        held[translation.layer[ops]] = starts[reference.events["next"][ops]] >= ready
    return held[translation.layer]


def ordered_waits(translation: Translation) -> Table:
    """For each operation, whether the plan in force has an order to wait in its section."""
    previous = translation.problem.previous
    places: dict[str | None, set[str | None]] = {}
    for action in previous.actions if previous else ():
        if action.type in ("hold", "slow"):
            places.setdefault(action.train, set()).add(action.place)
    ordered = np.zeros(len(translation.soonest), bool)
    for ways in translation.ways:
        told = places.get(ways[0].train.id, set())
        for run in ways if told else ():
            for step, layer in zip(run.steps[run.first_live :], run.layers[1:], strict=False):
                ordered[layer] = step.section.id in told or (step.section.part_of or "") in told
    return ordered[translation.layer]
