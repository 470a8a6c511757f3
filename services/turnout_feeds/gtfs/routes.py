"""A run as the imported railway has it: with its id there, and every place that it passes."""

from collections import Counter
from functools import cached_property

from turnout.railway import Railway
from turnout.railway.calendars import dated_id
from turnout_feeds.gtfs.feed import Feed, TripRun
from turnout_feeds.importing import Journey
from turnout_feeds.importing.known import KnownLayout
from turnout_feeds.importing.network import Network
from turnout_feeds.importing.passing import complete


class Routes:
    """Without the railway, the ways are those that an import without `--layout` infers."""

    def __init__(self, feed: Feed, railway: Railway | None) -> None:
        self._feed, self._railway = feed, railway or Railway()

    def run_id(self, run: TripRun) -> str:
        return dated_id(run.train, run.day) if run.train in self._railway.recurring else run.id

    def journey(self, run: TripRun) -> Journey | None:
        """None if no lines lead from one of its stops to the next."""
        journey = run.journey()
        places = [call.place for call in journey.calls]
        if not self._network.connects(places):
            return None
        complete([journey], self._network, Counter())
        return journey

    def call_numbers(self, run: TripRun) -> dict[int, int]:
        """By position in the trip, the number of each call at a place that the run visits twice."""
        railway, stops = self._railway, [stop.place for stop in run.trip.stop_times]
        imported = railway.recurring.get(run.train) or railway.runs.get(run.id)
        for source in (imported, self.journey(run)):
            way = [call.place for call in source.calls] if source else []
            visits, numbers, at = Counter(way), {}, 0
            for position, place in enumerate(stops):
                if place not in way[at:]:
                    break
                at = way.index(place, at)
                if visits[place] > 1:
                    numbers[position] = at + 1
            else:
                return numbers
        return {}

    @cached_property
    def _network(self) -> Network:
        known = KnownLayout.of(self._railway.sections, self._railway.tracks)
        return Network(self._feed.every_journey(), self._feed.places, known)
