"""Large-neighbourhood search: cut a few routes, mend them, and keep the result by annealing."""

import math

import numpy as np

from turnout.kernels import inner_kernel, kernel, tiny_kernel
from turnout_timetable.engine.basics import NEVER, Record, Table, instant, log_uniform, uniform
from turnout_timetable.engine.costs import appraise
from turnout_timetable.engine.editing import linger, mend
from turnout_timetable.engine.labels import Router
from turnout_timetable.engine.neighbourhood import (
    LARGEST_CREW,
    Tuning,
    blocker,
    cut_crew,
    pick_event,
    pick_train,
    walk,
)
from turnout_timetable.engine.network import Network
from turnout_timetable.engine.schedule import NONE, Schedule, conclude
from turnout_timetable.engine.timing import settle, within_windows

TOLERANCE = 1e-6
"""Costs that differ by less are equal."""


@kernel
def anneal(
    network: Network,
    schedule: Schedule,
    router: Router,
    dice: Table,
    tuning: Tuning,
    moves: int,
    temperature: float,
    record: float,
    tidying: bool,
    places: Table,
) -> int:
    """Try up to `moves` moves, and return how many were tried.

    It stops rather than make a schedule worse that is better than `record`, so that the caller
    can save it. When `tidying`, it is untidiness that is annealed, and the cost may not rise;
    where untidiness is a part of the cost, that is annealed. The first moves start from the
    operations `places`.
    """
    crew = np.empty(LARGEST_CREW, np.int64)
    level = 0.0
    for run in schedule.now.runs:
        level += run.untidiness if tidying else run.cost
    for move in range(moves):
        allowed = -temperature * math.log(1.0 - uniform(dice)) + TOLERANCE
        rise, place = np.inf, places[move] if move < len(places) else NONE
        gentle = tidying or (tuning.gentle > 0 and uniform(dice) < tuning.gentle)
        for _ in range(1 + int(tuning.repairs)):
            if place == NONE:
                untidy = tidying or (gentle and uniform(dice) < 0.5)
                place = _starting_place(network, schedule, dice, tuning, untidy)
            rise = _replan(network, schedule, router, dice, tuning, crew, place, gentle)
            place = NONE
            if rise <= allowed or rise > allowed + tuning.hopeless * temperature:
                break
        leaves_a_record = TOLERANCE < rise <= allowed and level < record - TOLERANCE
        conclude(schedule, rise <= allowed and not leaves_a_record)
        if leaves_a_record or rise == -np.inf:
            return move + 1
        if rise <= allowed:
            level += rise
    return moves


@inner_kernel
def _replan(
    network: Network,
    schedule: Schedule,
    router: Router,
    dice: Table,
    tuning: Tuning,
    crew: Table,
    op: int,
    tidying: bool,
) -> float:
    """Re-plan one crew. Returns how much worse the schedule is than the one last kept."""
    if op == NONE or not schedule.now.events[op].chosen:
        return np.inf
    size, until = cut_crew(network, schedule, dice, tuning, crew, op)
    for member in range(int(uniform(dice) < tuning.leader_first), size):
        other = member + int(uniform(dice) * (size - member))
        crew[member], crew[other] = crew[other], crew[member]
    # Times past the window are left out of date until the whole crew is back.
    horizon = float(until) if uniform(dice) < tuning.close_up else -1.0
    for member in range(size):
        if not settle(network, schedule, horizon):
            return np.inf
        _draw_style(router.style[0], dice, tuning, network.trains[crew[member]], tidying)
        if not mend(network, schedule, router, crew[member]):
            return np.inf
        horizon = float(until)
    if not settle(network, schedule, np.inf):
        return np.inf
    for member in range(size):
        train = network.trains[crew[member]]
        if train.dislikes_haste and not train.worst_only:
            linger(network, schedule, crew[member])
            if not settle(network, schedule, np.inf):
                return np.inf
    if not within_windows(network, schedule):
        return np.inf
    dearer, untidier = appraise(network, schedule, tidying)
    if not tidying or network.trains[crew[0]].taste:
        return dearer
    return untidier if abs(dearer) < TOLERANCE else dearer * np.inf


@tiny_kernel
def _starting_place(
    network: Network, schedule: Schedule, dice: Table, tuning: Tuning, tidying: bool
) -> int:
    state, repairing = schedule.now, schedule.journal.runs[0] > 0
    train = pick_train(network, schedule, dice, tuning, tidying)
    if train == NONE:
        return NONE
    op = pick_event(network, schedule, dice, train, instant(NEVER), tidying)
    while not repairing and uniform(dice) < tuning.trace_back:
        cause = blocker(network, state, op)
        if cause == NONE or network.trains[network.ops[cause].train].rigid:
            break
        until = state.events[op].start
        op = pick_event(network, schedule, dice, network.ops[cause].train, until, tidying)
    if not repairing and uniform(dice) < tuning.any_place:
        op = walk(state, op, int((2 * uniform(dice) - 1) * tuning.most_steps))
    return op


@tiny_kernel
def _draw_style(style: Record, dice: Table, tuning: Tuning, train: Record, tidying: bool) -> None:
    pushing = uniform(dice) < tuning.pushing
    style.reach = int(log_uniform(dice, tuning.least_reach, tuning.most_reach)) if pushing else 0
    style.caution = int(tuning.caution) if uniform(dice) < tuning.bold else 0
    style.jumps, style.in_turn, style.patience = 1, 0, int(tuning.patience)
    style.salt = dice[0] << 20
    style.push_price = log_uniform(dice, tuning.least_push_price, tuning.most_push_price)
    style.knock_on = log_uniform(dice, tuning.least_knock_on, tuning.most_knock_on)
    style.spread = uniform(dice)
    style.haste = log_uniform(dice, tuning.least_haste, tuning.most_haste)
    style.noise = log_uniform(dice, 0.01, tuning.most_noise)
    style.taste, style.advance, style.allowance = tuning.taste, NEVER, NEVER
    style.steady = tidying and uniform(dice) < 0.3
    if tidying:
        style.taste = train.taste if train.taste else 1e-2
        style.haste = style.haste if uniform(dice) < tuning.hasty else 1e-5
        style.knock_on *= 1e-2 if uniform(dice) < tuning.reckless else 1.0
        if uniform(dice) < tuning.in_turn:
            style.in_turn, style.reach = 1, int(tuning.most_reach)
        style.noise *= 1e-2 * uniform(dice)
        if uniform(dice) < tuning.capped:
            style.allowance = int(log_uniform(dice, 0.05, 600.0))
    if (tidying or train.dislikes_haste) and uniform(dice) < tuning.paced:
        shift = int(log_uniform(dice, 2.0, 3000.0)) if uniform(dice) < 0.4 else 0
        style.advance = -shift if train.dislikes_haste and uniform(dice) < 0.4 else shift
