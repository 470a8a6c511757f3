"""How a yard is coping."""

from typing import NamedTuple

from turnout_detector.core.railway.network import Network
from turnout_detector.core.state.facts import Facts
from turnout_detector.core.state.outages import WHOLE_PLACE, Outage


class YardLoad(NamedTuple):
    cars_per_h: float
    """Its present rate, before any backlog slows it."""
    backlog: float
    bearable: float
    """The largest backlog that it clears within `backlog_s`."""
    admissible: float
    """The largest with which it still takes trains: the same, by `hold_backlog_s`."""


def yard_outages(facts: Facts, yard: str) -> list[Outage]:
    """Its closures and slowdowns, in the order of their starts."""
    log = facts.outages.get(yard)
    return [outage for outage in log.outages if outage.track == WHOLE_PLACE] if log else []


def rate_during(outage: Outage, usual: float) -> float:
    if outage.kind == "closed":
        return 0
    return usual / 2 if outage.cars_per_h is None else outage.cars_per_h


def yard_load(network: Network, facts: Facts, yard: str, now: int) -> YardLoad | None:
    """None for a yard whose rate is not known."""
    row, backlog = network.yards.get(yard), facts.backlogs.get(yard)
    slowdowns = [o for o in yard_outages(facts, yard) if o.kind == "slowed" and o.start <= now]
    rates = [known.cars_per_h for known in (row, backlog) if known]
    usual = next((r for r in (*rates, *(o.cars_per_h for o in slowdowns)) if r is not None), None)
    if usual is None:
        return None
    rate = min((rate_during(outage, usual) for outage in slowdowns), default=usual)
    limits, slowdown = network.thresholds, row.slowdown_per_car if row else 0
    hold_s = limits.backlog_s if limits.hold_backlog_s is None else limits.hold_backlog_s
    cleared = (rate * h / (1 + slowdown * h) for h in (limits.backlog_s / 3600, hold_s / 3600))
    return YardLoad(rate, backlog.cars if backlog else 0, *cleared)
