"""When a trip update has its train at each stop, by the specification's rules of propagation."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from google.transit import gtfs_realtime_pb2 as gtfs

from turnout_feeds.gtfs.feed import DAY_S, TripRun

SKIPPED = gtfs.TripUpdate.StopTimeUpdate.SKIPPED
NO_DATA = gtfs.TripUpdate.StopTimeUpdate.NO_DATA

Movement = tuple[int, Literal["arrived", "departed"]]
"""A stop's position in its trip, and what the train does there. They sort in running order."""


class Estimate(NamedTuple):
    time: int
    delay_s: int
    source: Literal["stop", "earlier stop", "trip"]
    """What the feed gave this delay for."""
    past_at: int | None
    """From when it counts as having happened. An uncertain time never does."""


def estimates(
    run: TripRun, update: Any, stops: Mapping[int, Any], counts: Counter[str]
) -> dict[Movement, Estimate]:
    """In running order. A delay holds up to the next stop that has one, or that has no data."""
    found: dict[Movement, Estimate] = {}
    carried: Estimate | None = None
    if update.HasField("delay") and abs(update.delay) < DAY_S:
        carried = Estimate(0, update.delay, "trip", 0)
    timetable = run.scheduled()
    off_the_ends = (0, "arrived"), (len(timetable) - 1, "departed")
    for position, (arrival, departure) in enumerate(timetable):
        said = stops.get(position)
        if said and said.schedule_relationship in (SKIPPED, NO_DATA):
            carried = carried if said.schedule_relationship == SKIPPED else None
            continue
        planned: list[tuple[Movement, int, Any]] = [
            ((position, "arrived"), arrival, said and said.arrival),
            ((position, "departed"), departure, said and said.departure),
        ]
        if said and position == len(timetable) - 1 and not said.HasField("arrival"):
            planned = [((position, "arrived"), arrival, said.departure)]
        for movement, scheduled, event in planned:
            if given := _given(event, scheduled, counts):
                found[movement], carried = given, given._replace(source="earlier stop")
            elif carried and movement not in off_the_ends:
                delay_s = max(carried.delay_s, 0)  # An early train waits for its time.
                time = scheduled + delay_s
                past_at = None if carried.past_at is None else time
                found[movement] = Estimate(time, delay_s, carried.source, past_at)
    return _fitted(found)


def _given(event: Any, scheduled: int, counts: Counter[str]) -> Estimate | None:
    if event is None or not (event.time or event.HasField("delay")):
        return None
    time = event.time or scheduled + event.delay
    if abs(time - scheduled) >= DAY_S:
        counts["times over a day from the timetable"] += 1
        return None
    return Estimate(time, time - scheduled, "stop", None if event.uncertainty else time)


def _fitted(found: dict[Movement, Estimate]) -> dict[Movement, Estimate]:
    """Fit the propagated times to the next that is given.

    None comes after it. If the delay grows on the way there, the train may lose that time
    anywhere, so it is taken to have moved on only when it would have with the greater delay.
    """
    following = None
    for movement, estimate in reversed(found.items()):
        if estimate.source == "stop":
            following = estimate
        elif following:
            time, past_at = min(estimate.time, following.time), estimate.past_at
            if past_at is not None:
                past_at = min(
                    past_at + max(following.delay_s - estimate.delay_s, 0), following.time
                )
            delay_s = estimate.delay_s - (estimate.time - time)
            found[movement] = Estimate(time, delay_s, estimate.source, past_at)
    return found
