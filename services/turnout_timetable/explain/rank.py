"""Which kind of decision a summary leads with."""

from enum import IntEnum, auto


class Rank(IntEnum):
    """From the least to the greatest."""

    TRACK = auto()
    HOLD = auto()
    EARLY = auto()
    TURN = auto()
    """A meet, an overtaking or an order of trains."""
    WRONG_LINE = auto()
    OUTAGE = auto()
    """A wait for a blockage or a closure to end."""
    RELIEF = auto()
    CONNECTION = auto()
    SINGLE_LINE = auto()
    DIVERSION = auto()
    CANCELLATION = auto()
