"""A simulated railway: it emits feed events, and obeys the plans in force."""

from turnout_feeds.simulation.outcome import Outcome
from turnout_feeds.simulation.simulation import Simulation

__all__ = ["Outcome", "Simulation"]
