"""A railway from journeys alone. Its lines, tracks and least running times are assumptions."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from turnout.railway import Railway
from turnout.railway.config import RailwayConfig, TimetableSettings
from turnout.wording import count
from turnout_feeds.importing.assumptions import Assumptions
from turnout_feeds.importing.journeys import Journey, Place
from turnout_feeds.importing.known import KnownLayout, read_layout
from turnout_feeds.importing.layout import Layout
from turnout_feeds.importing.network import Network
from turnout_feeds.importing.passing import complete
from turnout_feeds.importing.portions import couple
from turnout_feeds.importing.timetable import mark_stops, timetable_rows

_TIME_LIMIT_S = 0.5
"""A replay waits for each of a day's hundreds of plans."""


def infer_railway(
    journeys: Sequence[Journey],
    places: Mapping[str, Place],
    assumptions: Assumptions,
    name: str,
    time_zone: str,
    whole_network: Sequence[Journey] = (),
) -> tuple[Railway, list[str]]:
    """The railway, and a sentence on each thing that was assumed.

    Journeys keep their calls, and gain one at each place that they skip. Where they are some days
    of a longer timetable, the journeys of its `whole_network` show which places are neighbours.
    """
    known = read_layout(assumptions.folder) if assumptions.folder else KnownLayout()
    known.require_places({c.place for journey in whole_network or journeys for c in journey.calls})
    counts: Counter[str] = Counter()
    mark_stops(journeys, counts)
    network = Network(whole_network or journeys, places, known)
    complete(journeys, network, counts)
    layout = Layout(journeys, couple(journeys, counts), places, network, known, assumptions)
    timetable = timetable_rows(journeys, network, layout, assumptions.running_margin, counts)
    config = RailwayConfig(
        name=name, time_zone=time_zone, timetable=TimetableSettings(time_limit_s=_TIME_LIMIT_S)
    )
    trains = [journey.train for journey in journeys]
    railway = Railway(config, layout.sections, layout.tracks, trains, timetable)
    notes = [*_assumed(railway, assumptions), *known.notes, *layout.notes()]
    return railway, notes + [f"{what}: {number:,}." for what, number in counts.items() if number]


def _assumed(railway: Railway, assumptions: Assumptions) -> Iterator[str]:
    if any(row.assumed for row in railway.sections) or any(row.assumed for row in railway.tracks):
        where = f"where {assumptions.folder} is silent" if assumptions.folder else ""
        yield (
            f"The track layout is ASSUMED, {where or 'since the data has none'}: lines join places "
            f"that trains reach in turn, each with {count(assumptions.line_tracks, 'track')}"
            f"{', kept to by direction' if assumptions.line_tracks > 1 else ''}, and each station "
            f"has {assumptions.station_tracks}. Such rows of sections.csv and tracks.csv are "
            "marked in the column `assumed`; correct them before you act on a plan."
        )
    yield f"Least running times are assumed: {assumptions.running_margin:.0%} under those planned."
    if yards := [s.name or s.id for s in railway.sections if s.type == "yard" and s.assumed]:
        yield f"Assumed to be yards, which hold any number of trains: {', '.join(yards)}."
