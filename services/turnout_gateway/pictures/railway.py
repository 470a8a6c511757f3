"""Pictures of a railway folder, by which to see whether it is what was meant."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from turnout.railway.model import Railway
from turnout.wording import count
from turnout_gateway.network import Network
from turnout_gateway.network.schematic import projected, schematic
from turnout_gateway.pictures.graph.live_graph import DayGraph
from turnout_gateway.pictures.network_diagram import NetworkDiagram
from turnout_gateway.pictures.picture import View
from turnout_gateway.state.timetable import Timetable


def network_svg(
    railway: Railway, positions: Mapping[str, tuple[float, float]] | None = None
) -> str:
    """A map if most places have a latitude and longitude in `positions`, and else a schematic."""
    network, known = Network(railway), positions or {}
    to_scale = 2 * len(known.keys() & network.places.keys()) > len(network.places)
    spots = projected(network, known) if to_scale else schematic(network.whole)
    picture = NetworkDiagram(network, spots, to_scale=to_scale)
    picture.title = railway.config.name
    picture.caption = f"{count(len(network.places), 'place')}, {count(len(network.lines), 'line')}"
    columns = 0 if to_scale else len({round(x) for x, _ in spots.values()})
    return picture.svg(View(width=min(max(1400, 40 * columns), 8000)))


def day_svg(railway: Railway, day: date) -> str:
    """The day's published runs along the busiest line."""
    network, zone = Network(railway), ZoneInfo(railway.config.time_zone)
    start, end = (datetime.combine(day + timedelta(days), time(), zone) for days in (0, 1))
    lines = (one for one in network.territories.values() if one.id.startswith("line:"))
    trains = Timetable(railway).between(start.timestamp(), end.timestamp())
    picture = DayGraph(network, next(lines, network.whole), start, end, trains)
    picture.caption = f"{count(len(picture.paths), 'train')} on {day:%A} {day.day} {day:%B %Y}"
    return picture.svg(View(width=min(max(1400, 9 * len(picture.paths)), 6000)))
