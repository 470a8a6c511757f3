"""The outages that open disruptions tell of."""

from collections.abc import Iterable, Iterator

from turnout.contracts.events import Disruption
from turnout_gateway.network import Network
from turnout_gateway.pictures.graph.marks import Extent, Outage

_OUTAGES: dict[str, tuple[str, Extent]] = {
    "section_blocked": ("blocked", "whole"),
    "section_restricted": ("slow", "slow"),
    "yard_closed": ("closed", "whole"),
    "yard_slowed": ("slowed", "slow"),
}


def outages_of(network: Network, disruptions: Iterable[Disruption]) -> Iterator[Outage]:
    """Without spans. One that is cleared ends at the time of its clearing."""
    for one in disruptions:
        if one.type not in _OUTAGES or one.place is None:
            continue
        what, extent = _OUTAGES[one.type]
        some = one.tracks if one.tracks and set(one.tracks) < set(network.tracks(one.place)) else []
        if some:
            what, extent = f"track {', '.join(some)} {what}", "slow" if extent == "slow" else "part"
        end = one.time if one.state == "cleared" else one.until
        if end is None or end > one.started:
            period = one.started.timestamp(), end.timestamp() if end else None
            yield Outage(one.place, network.name(one.place), what, extent, *period, [], tuple(some))
