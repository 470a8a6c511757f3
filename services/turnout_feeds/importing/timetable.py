"""The rows of `timetable.csv`: which stops must be kept, and how fast each train can run."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import ceil

from turnout.files.progress import progress
from turnout.railway.rows import CallRow
from turnout_feeds.importing.journeys import Call, Journey, seconds_between
from turnout_feeds.importing.layout import Layout
from turnout_feeds.importing.network import Network

_WITHOUT_PASSENGERS = ("freight", "service")

_Peers = tuple[str, str, str, bool, bool]
"""Runs that take about as long: of one category, on one line in one direction, and alike in
whether they stop at each end of it."""


def mark_stops(journeys: Sequence[Journey], counts: Counter[str]) -> None:
    """Where the data marks no commercial stop, a passenger train's planned dwells are such."""
    if any(call.stop for journey in journeys for call in journey.calls):
        return
    for journey in journeys:
        if journey.train.category.casefold() not in _WITHOUT_PASSENGERS:
            first, last = journey.calls[0], journey.calls[-1]
            for call in journey.calls:
                call.stop = (
                    _dwell_s(call) > 0 or call is first or (call is last and call.has_arrival)
                )
                counts[
                    "The data marks no commercial stops. Planned stops taken as such, of trains "
                    "other than freight and service trains"
                ] += call.stop


def timetable_rows(
    journeys: Sequence[Journey],
    network: Network,
    layout: Layout,
    margin: float,
    counts: Counter[str],
) -> list[CallRow]:
    longest_s = _longest_running_times(journeys)
    rows = []
    for journey in progress(journeys, "Timing the trains"):
        number, kept = journey.train.number, dict(_kept_stops(journey, layout))
        counts.update(f"Stops that plans must keep, since {why}" for why in kept.values())
        for position, call in enumerate(journey.calls):
            min_run_s = None
            if position + 1 < len(journey.calls):
                after = journey.calls[position + 1]
                running_s = seconds_between(call, after)
                if after.place in network.neighbours[call.place]:
                    running_s = min(running_s, longest_s[_peers(journey, call, after)] or 60)
                min_run_s = round(running_s * (1 - margin))
            rows.append(
                CallRow(
                    train=journey.train.id,
                    place=call.place,
                    arrival=journey.published(call.arrival),
                    departure=journey.published(call.departure),
                    stop=call.stop,
                    operational_stop=call.operational or position in kept,
                    track=layout.published_track(call),
                    number=call.number if call.number != number else None,
                    min_run_s=min_run_s,
                )
            )
            number = call.number or number
    return rows


def _kept_stops(journey: Journey, layout: Layout) -> Iterator[tuple[int, str]]:
    """The stops at which there is work to do, though they are not commercial, and what work."""
    calls = journey.calls
    for position, call in enumerate(calls[1:-1], start=1):
        if _dwell_s(call) and not call.stop:
            if calls[position - 1].place == calls[position + 1].place:
                yield position, "the train reverses"
            elif call.place in layout.yards:
                yield position, "they are in a yard"


def _longest_running_times(journeys: Sequence[Journey]) -> dict[_Peers, float]:
    """What a train takes beyond the time of nine of its peers in ten is waiting, not running."""
    planned_s: dict[_Peers, list[float]] = defaultdict(list)
    for journey in journeys:
        for before, after in pairwise(journey.calls):
            planned_s[_peers(journey, before, after)].append(seconds_between(before, after))
    return {peers: sorted(t)[ceil(0.9 * len(t)) - 1] for peers, t in planned_s.items()}


def _peers(journey: Journey, before: Call, after: Call) -> _Peers:
    starts, brakes = (call.stop or call.arrival < call.departure for call in (before, after))
    return journey.train.category, before.place, after.place, starts, brakes


def _dwell_s(call: Call) -> int:
    return round((call.departure - call.arrival).total_seconds())
