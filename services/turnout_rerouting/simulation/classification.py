"""How a terminal's backlog falls: the fluid model, solved exactly along a piecewise-linear rate."""

import math

import numpy as np

from turnout.kernels import inner_kernel, kernel, tiny_kernel
from turnout_rerouting.simulation.layout import Network, Table

_ROUNDING = 1e-9
_MOST_GAIN = 1e4
"""A folded passage multiplies rounding errors by its gain; beyond this it is taken step by step."""


@tiny_kernel
def _piece_below(network: Network, terminal: int, backlog: float) -> int:
    piece = network.first_piece[terminal + 1] - 1
    while piece > network.first_piece[terminal] and (
        network.pieces[piece].backlog >= backlog - _ROUNDING
    ):
        piece -= 1
    return int(piece)


@inner_kernel
def _drain(network: Network, terminal: int, backlog: float, hours: float, rate: float) -> float:
    """The backlog after `hours` in which no car joins."""
    while hours > 0 and backlog > _ROUNDING:
        piece = network.pieces[_piece_below(network, terminal, backlog)]
        excess = backlog - piece.backlog
        speed = rate - piece.loss - piece.slope * excess
        if speed < _ROUNDING:
            break
        if piece.slope == 0:
            cleared, to_corner_h = speed * hours, excess / speed
        else:
            cleared = speed * math.expm1(piece.slope * hours) / piece.slope
            to_corner_h = math.log1p(piece.slope * excess / speed) / piece.slope
        if to_corner_h > hours:
            return float(backlog - cleared)
        backlog, hours = piece.backlog, hours - to_corner_h
    return backlog


@inner_kernel
def pass_in_steps(network: Network, event: int, backlog: float) -> float:
    """The backlog at `event`, from the one just after the terminal's previous event."""
    last = first = network.passages[event].last_step
    while first > 0 and network.steps[first - 1].event < 0:
        first -= 1
    for index in range(first, last + 1):
        step = network.steps[index]
        backlog = _drain(network, step.terminal, backlog, step.hours, step.rate) + step.cars
    return backlog


@kernel
def fold_passages(network: Network) -> None:
    """Compose the steps between events, so that new shipments and outages cost a run nothing.

    On the first piece of the rate curve, a step maps a backlog `a` to max(g a + s, 0), and such
    maps compose into one of the same form.
    """
    gain, shift, floor, limit, entering = 1.0, 0.0, 0.0, np.inf, 0
    for index in range(len(network.steps)):
        step = network.steps[index]
        if step.hours > 0:
            piece = _piece_below(network, step.terminal, 2 * _ROUNDING)
            slope, rate = network.pieces[piece].slope, step.rate - network.pieces[piece].loss
            if piece + 1 < network.first_piece[step.terminal + 1]:
                limit = min(limit, network.pieces[piece + 1].backlog - entering)
            growth, cleared = 0.0, max(0.0, rate) * step.hours
            if slope > 0:
                limit = min(limit, (rate - 1e-6) / slope - entering)
                growth = math.expm1(slope * step.hours)
                cleared = rate * growth / slope
            gain *= 1 + growth
            shift = shift * (1 + growth) - cleared
            floor = max(0.0, floor * (1 + growth) - cleared)
        shift, floor, entering = shift + step.cars, floor + step.cars, entering + step.cars
        if step.event >= 0:
            passage = network.passages[step.event]
            passage.gain, passage.shift, passage.floor = gain, shift, floor
            passage.limit = limit if gain <= _MOST_GAIN else -1.0
            passage.terminal, passage.entering, passage.last_step = step.terminal, entering, index
            gain, shift, floor, limit, entering = 1.0, 0.0, 0.0, np.inf, 0


@kernel
def backlogs_after_steps(network: Network, inflow: Table) -> Table:
    """Each step's backlog, once the cars of that moment have joined."""
    after = np.empty(len(network.steps))
    backlog = 0.0
    for index in range(len(network.steps)):
        step = network.steps[index]
        if index > 0 and network.steps[index - 1].terminal != step.terminal:
            backlog = 0.0
        backlog = _drain(network, step.terminal, backlog, step.hours, step.rate) + step.cars
        if step.event >= 0:
            backlog += inflow[step.event]
        after[index] = backlog
    return after


@kernel
def sample_backlogs(network: Network, after_steps: Table, times: Table) -> Table:
    """Every terminal's backlog at each of these rising times, which lie within the horizon."""
    samples = np.zeros((len(network.first_piece) - 1, len(times)))
    steps = network.steps
    for index in range(len(steps)):
        step = steps[index]
        sample = np.searchsorted(times, step.time)
        if index + 1 == len(steps) or steps[index + 1].terminal != step.terminal:
            samples[step.terminal, sample:] = after_steps[index]
            continue
        following = steps[index + 1]
        while sample < len(times) and times[sample] < following.time:
            hours = (times[sample] - step.time) / 3600
            samples[step.terminal, sample] = _drain(
                network, step.terminal, after_steps[index], hours, following.rate
            )
            sample += 1
    return samples


@kernel
def lock_up_times(network: Network, after_steps: Table, normal_rates: Table) -> Table:
    """When each terminal gets a backlog at which it classifies nothing, for good; else -1."""
    times = np.full(len(normal_rates), -1.0)
    for index in range(len(network.steps)):
        step, backlog = network.steps[index], after_steps[index]
        piece = network.pieces[_piece_below(network, step.terminal, backlog)]
        speed = normal_rates[step.terminal] - piece.loss - piece.slope * (backlog - piece.backlog)
        if speed >= _ROUNDING or backlog <= _ROUNDING:
            times[step.terminal] = -1.0
        elif times[step.terminal] < 0:
            times[step.terminal] = step.time
    return times
