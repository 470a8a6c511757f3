"""SINTEF's railway dispatching instances: a true layout, a timetable, and where each train is."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from turnout.contracts.feeds import TrainPosition
from turnout.errors import InputError, describe
from turnout.files import decode, read_bytes
from turnout.files.xml import children, declared_encoding, parse_xml
from turnout.railway import Railway
from turnout.railway.config import RailwayConfig
from turnout.railway.rows import CallRow, SectionRow, TrackRow, TrainRow
from turnout.wording import count
from turnout_feeds.importing import Imported

Element = Any
Step = tuple[str, str]
"""From one place to the next."""


def import_snapshot(path: Path) -> Imported:
    data = read_bytes(path)
    [document, *_] = *parse_xml(decode(data, str(path), declared_encoding(data)), str(path)), {}
    if not (instance := document.get("RailwayDispatchingInstance")):
        raise InputError(f"{path}: not a RailwayDispatchingInstance")
    try:
        return _imported(instance, path.name.partition(".")[0] or "Railway")
    except ValidationError as error:
        raise InputError(*describe(error, str(path))) from None
    except KeyError as error:
        raise InputError(f"{path}: {error} is needed, and is not there") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: an element or a value is not as in the format: {error}"
        ) from None


def _imported(instance: Element, name: str) -> Imported:
    [snapshot] = children(instance, "Snapshots", "Snapshot")
    now = _time(snapshot["Now"])
    states = {state["TrainId"]: state for state in children(snapshot, "TrainInfos", "TrainInfo")}
    ways = {
        track["TrackId"]: (track["StationA"], track["StationB"])
        for track in children(instance, "Network", "Tracks", "Track")
    }
    sections, tracks = _layout(instance["Network"], ways)
    running_s = {
        speed["Id"]: _running_times(speed, ways)
        for speed in children(instance, "RunningTimes", "SpeedClass")
    }
    trains, timetable, events, forecasts = [], [], [], []
    counts: Counter[str] = Counter()
    for schedule in children(instance, "TimeTable", "TrainSchedules", "TrainSchedule"):
        state = states.get(schedule["TrainId"], {})
        if state.get("Position") == "HasLeftTheNetwork":
            counts["Trains that have left the network, left out"] += 1
            continue
        train = TrainRow(
            id=schedule["TrainId"],
            category=schedule["Type"].casefold(),
            length_m=float(schedule.get("Length", 0)) or None,
        )
        calls = list(_calls(train, schedule, running_s.get(schedule.get("SpeedClass"), {})))
        trains.append(train)
        timetable += calls
        if "TimeIn" in state:
            position = _position(state, calls, ways, {(row.section, row.track) for row in tracks})
            counts["Positions off the train's own way, left out"] += position is None
            events += [position.replace(reported_at=now)] if position else []
        elif calls and (until := _late_start(state, calls[0], now)):
            forecasts.append(
                TrainPosition(
                    time=now, event="forecast", until=until, train=train.id, place=calls[0].place
                )
            )

    railway = Railway(
        RailwayConfig(name=name, time_zone="UTC"), sections, tracks, trains, timetable
    )
    events.sort(key=lambda event: event.time)
    notes = [
        f"{count(len(trains), 'train')}, of which {len(events):,} on the line at "
        f"{now:%Y-%m-%d %H:%M}. The layout is the file's own.",
        "A least running time above the planned one is cut to that, since the files often count "
        "a dwell into it.",
        "Times have no zone, and are read as UTC. A passenger train's planned dwells are taken as "
        "commercial stops. Platforms and the objective are not read.",
        *(f"{what}: {number:,}." for what, number in counts.items() if number),
    ]
    return Imported(railway, [*events, *forecasts], notes)


def _layout(network: Element, ways: dict[str, Step]) -> tuple[list[SectionRow], list[TrackRow]]:
    """Two tracks between the same places are double track, each for the direction it is given."""
    lines: dict[Step, list[str]] = defaultdict(list)
    for track, way in ways.items():
        lines[way[::-1] if way[::-1] in lines else way].append(track)

    sections, tracks = [], []
    for station in children(network, "Stations", "Station"):
        sections.append(SectionRow(id=(place := station["StationId"]), type="station"))
        tracks += [
            TrackRow(
                section=place,
                track=track["TrackId"],
                length_m=float(track.get("Length", 0)) or None,
                through=track["TrackId"] == station.get("MainTrackId"),
            )
            for track in children(station, "InternalTracks", "InternalTrack")
        ]
    for signal in children(network, "BlockPoints", "BlockPoint"):
        sections.append(SectionRow(id=(place := signal["StationId"]), type="station"))
        abreast = min((len(names) for way, names in lines.items() if place in way), default=1)
        tracks += [TrackRow(section=place, track=str(n + 1)) for n in range(abreast)]
    for (start, end), names in lines.items():
        line = {"id": f"{start}-{end}", "type": "line", "from": start, "to": end}
        sections.append(SectionRow.model_validate(line))
        for name in names:
            row = TrackRow(section=line["id"], track=name)
            direction = "forward" if ways[name] == (start, end) else "backward"
            tracks.append(row.replace(direction=direction) if len(names) > 1 else row)
    return sections, tracks


def _running_times(speed_class: Element, ways: dict[str, Step]) -> dict[Step, int]:
    seconds = {
        ways[track["TrackId"]]: int(track["MinimumRunningTimeInSeconds"])
        for track in children(speed_class, "Tracks", "Track")
    }
    return {way[::-1]: time for way, time in seconds.items()} | seconds


def _calls(train: TrainRow, schedule: Element, running_s: dict[Step, int]) -> Iterator[CallRow]:
    stops = children(schedule, "ScheduledStop")
    for stop, following in zip_longest(stops, stops[1:]):
        arrival, departure = _time(stop["AimedArrivalTime"]), _time(stop["AimedDepartureTime"])
        least_s = following and running_s.get((stop["StationId"], following["StationId"]))
        if least_s is not None:
            planned = _time(following["AimedArrivalTime"]) - departure
            least_s = min(least_s, max(0, int(planned.total_seconds())))
        yield CallRow(
            train=train.id,
            place=stop["StationId"],
            arrival=arrival,
            departure=departure,
            stop=train.category == "passenger" and arrival < departure,
            min_run_s=least_s,
        )


def _position(
    state: Element, calls: list[CallRow], ways: dict[str, Step], tracks: set[tuple[str, str]]
) -> TrainPosition | None:
    """A train in a station has arrived there, and one on a line has left the place before it."""
    entered = _time(state["TimeIn"])
    due = entered - timedelta(seconds=int(state.get("DelayInSeconds", 0)))
    if in_station := state["Position"] == "InStation":
        fits = [(c.arrival, at) for at, c in enumerate(calls) if c.place == state["StationId"]]
    else:
        steps = enumerate(pairwise(calls))
        line = set(ways[state["TrackId"]])
        fits = [(a.departure, at) for at, (a, b) in steps if {a.place, b.place} == line]
    if not fits:
        return None
    _, at = min(fits, key=lambda fit: abs(fit[0] - due))
    place, track = calls[at].place, f"IT{state.get('TrackId')}"
    return TrainPosition(
        time=entered,
        train=state["TrainId"],
        event="arrived" if in_station else "departed",
        place=place,
        call=at + 1 if sum(call.place == place for call in calls) > 1 else None,
        track=track if in_station and (place, track) in tracks else None,
    )


def _late_start(state: Element, origin: CallRow, now: datetime) -> datetime | None:
    """When a train that is not yet on the line can leave, if that is later than planned."""
    expected = origin.departure + timedelta(seconds=int(state.get("DelayInSeconds", 0)))
    return start if (start := max(now, expected)) > origin.departure else None


def _time(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    return time if time.tzinfo else time.replace(tzinfo=UTC)
