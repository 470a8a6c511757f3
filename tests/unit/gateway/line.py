"""A small synthetic railway: a single line Åby–Berg–Cederby–Dala, and a branch to a yard."""

from itertools import pairwise

from tests.unit.gateway.scenes import ZONE, at
from turnout.contracts.feeds import TrainPosition
from turnout.contracts.forecasts import TrainForecast
from turnout.railway import Railway
from turnout.railway.config import RailwayConfig
from turnout.railway.rows import CallRow, LocomotiveRow, SectionRow, TrackRow, TrainRow

NAMES = {"A": "Åby", "B": "Berg", "C": "Cederby", "D": "Dala", "Y": "Yxby yard"}
TRAINS = {"r4512": ("4512", "ore", "ABCD", 0), "r77": ("77", "passenger", "DCBA", 11)}
SPARE = LocomotiveRow(
    id="Rc 1",
    locomotive_class="Rc",
    inspection_interval_h=72,
    place="A",
    ready=at(0),
    last_inspection=at(0),
    handover_place="A",
    handover_time=at(600),
    next_inspection=at(900),
)


def railway(trains=TRAINS, names=NAMES, links=("AB", "BC", "CD", "BY"), **config):
    """Ten minutes on each line and two at each station, so 4512 and 77 meet at Cederby."""
    sections = [
        SectionRow(id=place, type="yard" if place == "Y" else "station", name=name)
        for place, name in names.items()
    ]
    kinds = {"passenger": {"weight": 10, "early_running": False}}
    tracks = [TrackRow(section=p, track=track) for p in names if p != "Y" for track in "12"]
    for first, second in links:
        line = f"{first}-{second}"
        sections.append(SectionRow(id=line, type="line", from_place=first, to_place=second))
        tracks.append(TrackRow(section=line, track="1"))
    return Railway(
        RailwayConfig(name="Test line", time_zone=ZONE, **config),
        sections,
        tracks,
        [
            TrainRow(id=run, number=one[0], category=one[1], **kinds.get(one[1], {}))
            for run, one in trains.items()
        ],
        [call for run, (*_, route, start) in trains.items() for call in calls(run, route, start)],
        locomotives=[SPARE],
    )


def calls(run, route, start):
    track = "1" if route < route[::-1] else "2"
    for index, place in enumerate(route):
        leaves = start + 12 * index
        arrives = leaves - 2 if index else leaves
        times = at(arrives), at(arrives if index == len(route) - 1 else leaves)
        on = None if place == "Y" else track
        yield CallRow(train=run, place=place, arrival=times[0], departure=times[1], track=on)


def position(train, event, place, minute, **fields):
    return TrainPosition(time=at(minute), train=train, event=event, place=place, **fields)


def forecast(run="r4512", late=20, minute=20, **fields):
    """The train has left its origin so many minutes late, and stays as late."""
    number, category, route, start = TRAINS[run]
    pairs = zip(calls(run, route, start + late), calls(run, route, start), strict=True)
    expected = [
        {
            "place": now.place,
            "arrival": now.arrival,
            "departure": now.departure,
            "published_arrival": published.arrival,
            "published_departure": published.departure,
            "track": now.track,
            "state": "departed" if now.place == route[0] else "ahead",
        }
        for now, published in pairs
    ]
    plain = {"number": number, "category": category, "area": "main", "state": "running"}
    facts = {"train": run, "time": at(minute), "calls": expected, "delay_s": late * 60}
    return TrainForecast(**plain | facts | fields)


def links_of(*routes):
    return sorted({"".join(sorted(pair)) for route in routes for pair in pairwise(route)})
