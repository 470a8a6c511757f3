"""The tables on which the simulation's kernels work. Times are seconds, and costs car-seconds.

Cars move in *blocks*: consecutive cars of one shipment. A terminal numbers cars as they join its
arrival queue, and a block goes straight into the queue of its next link, bearing that *position*.
It may leave once the terminal has classified that many cars, so classifying moves nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import turnout.kernels  # noqa: F401  Kernels read this file, so it must count in their cache key.

Table = NDArray[Any]

ARRIVAL, PRESORTED, CUTOFF, CLOSE = range(4)
"""Kinds of event, in the order in which they happen at equal times."""
DELIVERED, NO_PATH = 0, -1
"""In place of a leg."""
FAR = 1 << 30
"""Further along a queue than any car."""
UNCHANGED, CHANGED, RELOADED = range(3)
"""How a link or a train stands to the trace. A train that is only `CHANGED` goes elsewhere."""


def _record(indices: str = "", ints: str = "", floats: str = "") -> np.dtype[np.void]:
    """Indices are unsigned, so that a kernel need not test whether they count from the end."""
    kinds = ((floats, "f8"), (indices, "u4"), (ints, "i4"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


LEG = _record("link following final", "left")
"""The rest of a trip plan: its next link, the leg after, how many are left, and where they end."""

SHIPMENT = _record(floats="due overdue per_leg")
"""An undelivered car costs `overdue`, and `per_leg` for each leg that it has left."""

EVENT = _record("train link", "kind capacity candidate option onward block", floats="time")
"""Every option of a candidate has an arrival of its own. `onward` is its row of `Network.onward`,
or -1 at the scheduled terminal. `block` is the place in `Network.presorted` of such an event."""

PASSAGE = _record("terminal watch", "entering last_step", floats="gain shift floor limit")
"""How a terminal gets from its previous event to this one. `entering` new cars join, and a backlog
`a` of at most `limit` becomes max(`gain` * a + `shift`, `floor`). `watch` is the entry of
`State.changed` that calls for work at this event."""

STEP = _record(ints="terminal cars event", floats="time hours rate")
"""A passage in detail: `hours` of work at `rate`, until `cars` join at `time`. The last step of a
passage names its event; the others have -1."""

PIECE = _record(floats="backlog loss slope")
"""Above `backlog`, a terminal's rate is lower by `loss`, and by `slope` for each further car."""

BLOCK = _record("shipment leg", "cars")

QUEUED = _record("shipment leg event", "cars offset")
"""A block whose position is `offset` from the first car that `event` brings. Put so, it holds in
every run in which that event brings the same cars, however the backlog before it differs."""

FRESH = _record("shipment leg next", "cars position")
"""A block that the trace does not hold, in a linked list. Entry 0 ends every list."""

LINK = _record("first last first_presorted last_presorted", "head used voided_at")
"""A changed link: how far it has got in the trace's queue (-1: as far as the trace), its lists of
fresh blocks, and the latest event whose traced blocks are void."""

CONSIST = _record(ints="traced_first traced_end first end")
"""A train's blocks in `State.blocks`: in the trace, and in this run if it is `RELOADED`."""

OUTCOME = _record("last_event next_event", "last_offset next_offset inflow")
"""An event in the trace: the cars that joined the yard, and at a cut-off the last car taken and
the first left for being unclassified."""

PROGRESS = _record(ints="head used head_after used_after")
"""Where a link's queue stood in the trace before and after a cut-off."""


class Network(NamedTuple):
    """What no choice changes. Threads share it."""

    horizon: float
    events: Table
    passages: Table
    steps: Table
    """By terminal, then by time."""
    pieces: Table
    first_piece: Table
    """By terminal, with one more at the end."""
    legs: Table
    onward: Table
    """The leg for a re-routed car, by the terminal that it reaches and its final terminal."""
    shipments: Table
    entries: Table
    """New shipments, as `QUEUED` in order of event."""
    presorted: Table
    """Shipments that join a departure queue after the start, as `BLOCK`."""
    candidate_trains: Table
    always_changed: Table
    """By link. No trace follows the order of the queues that `presorted` cars jump."""


class State(NamedTuple):
    """One thread's trace of a run, and its scratch space for runs that differ from it."""

    traced_choice: Table
    outcomes: Table
    progress: Table
    queues: Table
    """All links' `QUEUED` blocks. Each link's end with one that never comes."""
    changed_at_start: Table
    blocks: Table
    consists: Table
    changed: Table
    """Links, then trains, then one entry that is always set and one that never is."""
    links: Table
    fresh: Table
    void_from: Table
    """By event: the offset from which its traced blocks do not come in this run."""
    first_position: Table
    """By event: how many cars had joined the terminal before those that the event brings."""
    backlog: Table
    joined: Table
    tally: Table
    """One `TALLY`."""


TALLY = _record("fresh", "stranded blocks traced_blocks", floats="cost")
"""A run's cost and cars with no path, both less the trace's, and how full the pools are."""
