"""SINTEF's dispatching instances (luteberget/maxsattrainscheduling) as railway folders and events.

python -m tests.benchmarks.snapshots INSTANCE.xml.gz --out RAILWAY

Layout, lengths and least running times are the instance's own. Block points become the blocks of a
line, and a station's main track a through track. A passenger train stops where it has a dwell at a
platform, for a minute at least or its dwell if that is less. The instance's penalties are not read:
every train's delay counts alike. Trains that have left the network are left out.
"""

import gzip
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import click

from turnout.contracts.feeds import TrainPosition
from turnout.railway import Railway
from turnout.railway.config import RailwayConfig, Thresholds, TimetableSettings
from turnout.railway.rows import CallRow, SectionRow, TrackRow, TrainRow
from turnout_feeds.importing import Imported, write_folder

_LEAST_DWELL_S = 60
_CONFIG = RailwayConfig(
    thresholds=Thresholds(late_s=60, conflict_s=1, lookahead_s=24 * 3600),
    timetable=TimetableSettings(horizon_s=24 * 3600),
)
"""Any conflict in the rest of the day asks for a plan, and that covers the rest of the day."""


class Instance:
    def __init__(self, path: Path) -> None:
        with gzip.open(path) as stream:
            self._root = root = ElementTree.parse(stream).getroot()
        self.name = path.name.partition(".")[0]
        self._now = _time(root.find("Snapshots/Snapshot").get("Now"))
        self._stations = {s.get("StationId"): s for s in root.iterfind("Network/Stations/Station")}
        self._tracks = defaultdict(list)
        for track in root.iterfind("Network/Tracks/Track"):
            self._tracks[frozenset((track.get("StationA"), track.get("StationB")))].append(track)
        self._least_s = {
            (speed.get("Id"), track.get("TrackId")): int(track.get("MinimumRunningTimeInSeconds"))
            for speed in root.iterfind("RunningTimes/SpeedClass")
            for track in speed.iter("Track")
        }
        self._states = {state.get("TrainId"): state for state in root.iter("TrainInfo")}
        self._schedules = [
            schedule
            for schedule in root.iterfind("TimeTable/TrainSchedules/TrainSchedule")
            if self._states[schedule.get("TrainId")].get("Position") != "HasLeftTheNetwork"
            and len(self._legs(schedule)) > 0
        ]

    def imported(self) -> Imported:
        sections, tracks = [], []
        for section, own in (*map(self._station, self._stations.values()), *self._lines()):
            sections.append(section)
            tracks += own
        trains = [
            TrainRow(id=s.get("TrainId"), category=s.get("Type").lower(), length_m=s.get("Length"))
            for s in self._schedules
        ]
        timetable = [call for schedule in self._schedules for call in self._calls(schedule)]
        railway = Railway(_CONFIG.replace(name=self.name), sections, tracks, trains, timetable)
        events = [event for schedule in self._schedules for event in self._position(schedule)]
        return Imported(railway, events, [f"{self.name} as it stood at {self._now:%H:%M:%S}."])

    def _station(self, station):
        name, inner = station.get("StationId"), list(station.iter("InternalTrack"))
        tracks = [
            TrackRow(
                section=name,
                track=track.get("TrackId").removeprefix("IT"),
                length_m=track.get("Length"),
                through=track.get("TrackId") == station.get("MainTrackId"),
                stopping=["freight", "service"]
                if track.get("HasPlatform") == "false" and self._has_platform(name)
                else None,
            )
            for track in inner
        ]
        return SectionRow(id=name, type="station", name=name.rpartition(".")[2]), tracks

    def _has_platform(self, station: str) -> bool:
        inner = self._stations[station].iter("InternalTrack")
        return any(track.get("HasPlatform") == "true" for track in inner)

    def _lines(self):
        """From each station along its tracks, past any block points, to the next station."""
        order, beside = list(self._stations), defaultdict(list)
        for a, b in self._tracks:
            beside[a].append(b)
            beside[b].append(a)
        for start in order:
            for first in sorted(beside[start]):
                way = [start, first]
                while way[-1] not in self._stations:
                    way += [place for place in beside[way[-1]] if place != way[-2]]
                if order.index(start) < order.index(way[-1]):
                    yield self._line(way)

    def _line(self, way: list[str]):
        name = "-".join(place.rpartition(".")[2] for place in (way[0], way[-1]))
        ends = {"from": way[0], "to": way[-1], "blocks": len(way) - 1}
        directions = (
            ["forward", "backward"] if len(self._tracks[frozenset(way[:2])]) > 1 else [None]
        )
        tracks = [
            TrackRow(section=name, track=str(number), direction=direction)
            for number, direction in enumerate(directions, start=1)
        ]
        return SectionRow.model_validate({"id": name, "type": "line"} | ends), tracks

    def _legs(self, schedule) -> list[list[ElementTree.Element]]:
        """The scheduled stops from each station to the next, with the block points between."""
        stops = list(schedule)
        at = [n for n, stop in enumerate(stops) if stop.get("StationId") in self._stations]
        return [stops[start : end + 1] for start, end in pairwise(at)]

    def _blocks(self, schedule, leg) -> Iterator[tuple[set[str], int]]:
        """The tracks of each block of a leg, and the train's least time in it."""
        for before, after in pairwise(leg):
            tracks = self._tracks[frozenset((before.get("StationId"), after.get("StationId")))]
            names = {track.get("TrackId") for track in tracks}
            planned = _time(after.get("AimedArrivalTime")) - _time(before.get("AimedDepartureTime"))
            given = [self._least_s.get((schedule.get("SpeedClass"), name)) for name in names]
            yield names, min(filter(None, given), default=int(planned.total_seconds()))

    def _calls(self, schedule) -> Iterator[CallRow]:
        legs = self._legs(schedule)
        for stop, leg in (*((leg[0], leg) for leg in legs), (legs[-1][-1], None)):
            place = stop.get("StationId")
            arrival, departure = (
                _time(stop.get(f"Aimed{t}Time")) for t in ("Arrival", "Departure")
            )
            dwell_s = int((departure - arrival).total_seconds())
            stops = (
                schedule.get("Type") == "Passenger" and dwell_s > 0 and self._has_platform(place)
            )
            yield CallRow(
                train=schedule.get("TrainId"),
                place=place,
                arrival=arrival,
                departure=departure,
                stop=stops,
                min_dwell_s=min(dwell_s, _LEAST_DWELL_S) if stops else None,
                min_run_s=leg and sum(least_s for _, least_s in self._blocks(schedule, leg)),
            )

    def _position(self, schedule) -> Iterator[TrainPosition]:
        """Where the train is at the instance's moment, as a report of that moment."""
        state, legs = self._states[schedule.get("TrainId")], self._legs(schedule)
        report = {"time": self._now, "train": schedule.get("TrainId")}
        if state.get("Position") == "InStation":
            place, track = state.get("StationId"), state.get("TrackId")
            inner = {t.get("TrackId") for t in self._stations[place].iter("InternalTrack")}
            track = track if f"IT{track}" in inner else None
            yield TrainPosition(**report, event="arrived", place=place, track=track)
        elif state.get("Position") == "OnConnection":
            yield self._on_line(schedule, state, report)
        else:
            origin = legs[0][0]
            due = _time(origin.get("AimedDepartureTime"))
            until = max(self._now, due + timedelta(seconds=int(state.get("DelayInSeconds"))))
            if until > due:
                yield TrainPosition(
                    **report, event="forecast", place=origin.get("StationId"), until=until
                )

    def _on_line(self, schedule, state, report) -> TrainPosition:
        for leg in self._legs(schedule):
            blocks = list(self._blocks(schedule, leg))
            for number, (tracks, least_s) in enumerate(blocks):
                if state.get("TrackId") in tracks:
                    inside_s = (self._now - _time(state.get("TimeIn"))).total_seconds()
                    return TrainPosition(
                        **report,
                        event="between",
                        place=leg[0].get("StationId"),
                        next_place=leg[-1].get("StationId"),
                        fraction=(number + min(max(inside_s / least_s, 0), 0.99)) / len(blocks),
                    )
        raise ValueError(f"{self.name}: train {report['train']} is on a track off its way")


def _time(text: str) -> datetime:
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


@click.command(help=__doc__)
@click.argument("instance", type=click.Path(exists=True, path_type=Path))
@click.option("--out", required=True, type=click.Path(path_type=Path))
def main(instance: Path, out: Path) -> None:
    write_folder(Instance(instance).imported(), out)


if __name__ == "__main__":
    main()
