"""The scripted morning that `turnout demo` shows."""

from datetime import datetime, timedelta

from turnout.railway import Railway
from turnout_feeds.demo.railway import MIDNIGHT
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.incidents import (
    LocomotiveFault,
    RoomLoss,
    TrackFault,
    TrainFault,
    YardOutage,
)

_HOURS = 5


def _at(hour: int, minute: int) -> datetime:
    return MIDNIGHT + timedelta(hours=hour, minutes=minute)


_SCRIPT = (
    RoomLoss("Tallstena silo", _at(4, 59), 700, cause="conveyor fire"),
    TrainFault("9101", "MLH", timedelta(minutes=35), cause="frozen ore in the loader"),
    LocomotiveFault("E07", _at(5, 40), _at(9, 30), cause="traction motor fault"),
    YardOutage("EKH", _at(6, 30), _at(11, 30), cause="derailment on the hump", misjudged=0.9),
    TrackFault("GRT-KRP", _at(8, 15), _at(9, 0), cause="signal fault"),
)


def demo_simulation(railway: Railway, seed: int = 0) -> Simulation:
    """Five hours on the demo railway that call for every kind of plan. The seed gives the noise."""
    return Simulation(railway, seed, hours=_HOURS, incidents=_SCRIPT)
