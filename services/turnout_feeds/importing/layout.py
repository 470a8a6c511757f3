"""A railway from journeys alone. Its lines, tracks and least running times are assumptions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from itertools import accumulate, pairwise

from pydantic import Field

from turnout.railway import Railway
from turnout.railway.config import RailwayConfig, Settings, TimetableSettings
from turnout.railway.rows import CallRow, SectionRow, TrackRow
from turnout_feeds.importing.journeys import Call, Journey, Place, seconds_between
from turnout_feeds.importing.network import Link, Network

_TIME_LIMIT_S = 0.5
"""A replay waits for each of a day's hundreds of plans."""


class Assumptions(Settings):
    """What to assume where the data is silent: the `[layout]` table of a mapping."""

    line_tracks: int = Field(default=2, ge=1, le=20)
    station_tracks: int = Field(default=3, ge=1, le=100)
    yards: list[str] = Field(default_factory=list)
    """Ids or names of the places that are yards; `*` stands for any text."""
    running_margin: float = Field(default=0.05, ge=0, lt=1)
    """The share of a planned running time that a late train can make up."""

    def is_yard(self, place: Place) -> bool:
        names = place.id.casefold(), place.label.casefold()
        return any(fnmatchcase(name, yard.casefold()) for yard in self.yards for name in names)


def infer_railway(
    journeys: Sequence[Journey],
    places: Mapping[str, Place],
    assumptions: Assumptions,
    name: str,
    time_zone: str,
) -> tuple[Railway, list[str]]:
    """The railway, and a sentence on each thing that was assumed. Journeys gain skipped places."""
    network = Network(journeys, places)
    counts: Counter[str] = Counter()
    for journey in journeys:
        journey.calls = list(_complete(journey.calls, network, counts))
    sections, tracks = _lay_tracks(journeys, places, network, assumptions, counts)
    timetable = [row for j in journeys for row in _rows(j, network, assumptions.running_margin)]
    config = RailwayConfig(
        name=name, time_zone=time_zone, timetable=TimetableSettings(time_limit_s=_TIME_LIMIT_S)
    )
    railway = Railway(config, sections, tracks, [journey.train for journey in journeys], timetable)
    yards = [section.name or section.id for section in sections if section.type == "yard"]
    notes = [
        "The track layout is ASSUMED, since the data has none: lines join places that trains "
        f"reach in turn, each with {assumptions.line_tracks} tracks, and each station has "
        f"{assumptions.station_tracks}. Such rows of sections.csv and tracks.csv are marked in the "
        "column `assumed`; correct them before you act on a plan.",
        f"Least running times are assumed: {assumptions.running_margin:.0%} under those planned.",
    ]
    if yards:
        notes.append(f"Assumed to be yards, which hold any number of trains: {', '.join(yards)}.")
    return railway, notes + [f"{what}: {count:,}." for what, count in counts.items()]


def _complete(calls: list[Call], network: Network, counts: Counter[str]) -> Iterator[Call]:
    """The calls, with the places that were passed between them and the waits that they hide."""
    yield calls[0]
    for before, after in pairwise(calls):
        way = network.way(before.place, after.place)
        usual_s = sum(network.planned_s(a, b, 0.5) for a, b in pairwise(way))
        planned_s = seconds_between(before, after)
        if len(way) > 2 and planned_s > 1.5 * usual_s + 1200:
            counts[
                "Times that a run leaves these lines and rejoins them, on a line of its own"
            ] += 1
        elif len(way) > 2:
            counts["Passing times interpolated at places that a run skips"] += len(way) - 2
            reach = list(accumulate(network.neighbours[a][b] for a, b in pairwise(way)))
            for place, length in zip(way[1:-1], reach, strict=False):
                time = before.departure + timedelta(seconds=round(planned_s * length / reach[-1]))
                yield Call(place, time, time)
        elif planned_s > 2 * usual_s + 600 and not (before.has_departure and after.has_arrival):
            # Left as it is, the train would block the open line for as long as it waits.
            counts["Long running times read as a wait at a place that gives only one time"] += 1
            if before.has_departure:
                after.arrival = before.departure + timedelta(seconds=usual_s)
            else:
                before.departure = after.arrival - timedelta(seconds=usual_s)
        yield after


def _rows(journey: Journey, network: Network, margin: float) -> Iterator[CallRow]:
    number = journey.train.number
    for call, after in zip(journey.calls, [*journey.calls[1:], None], strict=True):
        min_run_s = None
        if after:
            planned_s = seconds_between(call, after)
            # What a train takes beyond the time of nine trains in ten is waiting, not running.
            if after.place in network.neighbours[call.place]:
                planned_s = min(planned_s, network.planned_s(call.place, after.place, 0.9) or 60)
            min_run_s = round(planned_s * (1 - margin))
        yield CallRow(
            train=journey.train.id,
            place=call.place,
            arrival=call.arrival,
            departure=call.departure,
            stop=call.stop,
            number=call.number if call.number != number else None,
            min_run_s=min_run_s,
        )
        number = call.number or number


def _lay_tracks(
    journeys: Sequence[Journey],
    places: Mapping[str, Place],
    network: Network,
    assumptions: Assumptions,
    counts: Counter[str],
) -> tuple[list[SectionRow], list[TrackRow]]:
    """Places and lines in running order, each with enough tracks for its own timetable."""
    stays: dict[str | Link, list[tuple[datetime, datetime]]] = defaultdict(list)
    joined: dict[str, set[str]] = defaultdict(set)
    for journey in journeys:
        for call in journey.calls:
            stays[call.place].append((call.arrival, call.departure))
        for before, after in pairwise(journey.calls):
            stays[Link((before.place, after.place))].append((before.departure, after.arrival))
            joined[before.place].add(after.place)
            joined[after.place].add(before.place)

    sections, tracks = [], []

    def lay(section: SectionRow, key: str | Link, usual: int) -> None:
        sections.append(section)
        needed = _most_at_once(stays[key], section.separation_s) if usual else 0
        if needed > usual:
            counts["Lines and stations given more tracks, to carry their timetable"] += 1
        for number in range(1, max(usual, needed) + 1):
            tracks.append(TrackRow(section=section.id, track=str(number), assumed=True))

    mileposts = network.mileposts()
    rank = {place: position for position, place in enumerate(mileposts)}
    taken = set(mileposts)
    for here, milepost in mileposts.items():
        place, is_yard = places[here], assumptions.is_yard(places[here])
        km = round(milepost, 2) if network.in_km else None
        row = SectionRow(
            id=here, type="yard" if is_yard else "station", name=place.name, km=km, assumed=True
        )
        lay(row, here, 0 if is_yard else assumptions.station_tracks)
        for there in sorted(p for p in joined[here] if rank[p] > rank[here]):
            line_id = f"{here[:95]}-{there[:95]}"
            while line_id in taken:
                line_id += "'"
            taken.add(line_id)
            name = f"{place.label}–{places[there].label}"
            if there not in network.neighbours[here]:
                name += " (by other lines)"
            ends = {"from": here, "to": there}
            line = {"id": line_id, "type": "line", "name": name, "assumed": True} | ends
            lay(SectionRow.model_validate(line), Link((here, there)), assumptions.line_tracks)
    return sections, tracks


def _most_at_once(stays: list[tuple[datetime, datetime]], separation_s: int) -> int:
    changes = [(start.timestamp(), 1) for start, _ in stays]
    changes += [(end.timestamp() + separation_s, -1) for _, end in stays]
    return max(accumulate(change for _, change in sorted(changes)), default=0)
