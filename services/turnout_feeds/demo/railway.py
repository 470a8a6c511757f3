"""Puts the demo railway together."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone
from functools import cache
from random import Random

from turnout.railway.config import RailwayConfig
from turnout.railway.model import Railway
from turnout_feeds.demo import freight, network, rosters
from turnout_feeds.demo.timetable import build_timetable

MIDNIGHT = datetime(2026, 3, 10, tzinfo=timezone(timedelta(hours=1)))
"""The start of the demo's day."""

_AT_ONCE = {"time_limit_s": 1, "acceptance": "automatic"}
_CONFIG = {
    "name": "Brovalla Railway (synthetic)",
    "time_zone": "Europe/Stockholm",
    "thresholds": {
        # The simulation reports everything at once and in order.
        "reorder_s": 0,
        "debounce_s": 5,
        # The yards have room, so trains wait outside one only if it is in danger of locking up.
        "backlog_s": 24 * 3600,
    },
    "timetable": _AT_ONCE | {"horizon_s": 2 * 3600, "delay_threshold_s": 60},
    "rerouting": _AT_ONCE | {"horizon_s": 24 * 3600, "penalty_h": 12, "longest_detour_s": 45 * 60},
    "locomotive": _AT_ONCE,
    # These plans wait, so that a visitor has something to accept.
    "redirection": _AT_ONCE | {"acceptance": "manual", "wagon_tonnes": freight.WAGON_TONNES},
}


@cache
def demo_railway() -> Railway:
    """A synthetic railway with a day of traffic, the same every time."""
    random = Random(1)
    trains, timetable = build_timetable(MIDNIGHT)
    railway = Railway(
        config=RailwayConfig.model_validate(_CONFIG),
        sections=network.sections(),
        tracks=network.tracks(),
        trains=trains,
        timetable=timetable,
    )
    lots = freight.lots(railway, random)
    locomotives, duties = rosters.fleet(railway, MIDNIGHT, random)
    return replace(
        railway,
        yards=list(freight.YARDS),
        shipments=freight.shipments(railway, random),
        warehouses=list(freight.warehouses(lots, random)),
        prices=list(freight.prices()),
        lots=lots,
        locomotives=locomotives,
        rosters=duties,
        deadheads=list(rosters.deadheads(MIDNIGHT)),
        depots=list(rosters.depots(MIDNIGHT)),
    )
