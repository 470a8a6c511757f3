"""Small seeded railways of several shapes, on which a day costs about a second."""

from datetime import datetime, timedelta, timezone
from itertools import pairwise
from random import Random

from turnout.railway import Railway
from turnout.railway.calendars import PATTERN_DAY
from turnout.railway.config import RailwayConfig
from turnout.railway.rows import CallRow, SectionRow, TrackRow, TrainRow

MIDNIGHT = datetime(2026, 3, 4, tzinfo=timezone(timedelta(hours=1)))

NAMES = ("Alby", "Berg", "Cedra", "Dala", "Ekeby", "Fors", "Gran", "Hult")
NAME_OF = {name[0]: name for name in NAMES}
SHAPES = {
    # Each has its single and its double track, and the ways that trains take. A and F are yards.
    "single track": ("ABCDEF", "", ["ABCDEF", "ABCD", "BCDCB"]),
    "double track": ("", "ABCDEF", ["ABCDEF", "BCDE", "ABCBA"]),
    "relief line": ("ABCDEF BGHE", "", ["ABCDEF", "ABCDEF", "ABGHEF", "ABCBA"]),
    "junction": ("CGH GE", "ABCDEF", ["ABCDEF", "ABCGH", "FEDCB", "HGCGH"]),
}


def small_railway(seed, *, plain=False, daily=False, trains=7, hours=2):
    """`plain` leaves out all that the first release does not know, such as blocks."""
    random = Random(f"{seed}/railway")
    single, double, ways = list(SHAPES.values())[seed % len(SHAPES)]
    lines = {
        pair: tracks
        for tracks, stretches in ((1, single), (2, double))
        for stretch in stretches.split()
        for pair in pairwise(stretch)
    }
    minutes = {frozenset(pair): random.randint(6, 14) for pair in lines}
    rows, calls = [], []
    for number in range(trains):
        start = timedelta(hours=6 + hours * (number + random.random()) / trains)
        way = random.choice(ways)[:: random.choice((1, -1))]
        passenger = random.random() < 0.4
        rows.append(
            TrainRow(
                id=str(4501 + number),
                category="regional" if passenger else "freight",
                early_running=not passenger,
                cancel_cost_s=None if plain or number % 3 else 3600,
                days="daily" if daily else None,
            )
        )
        calls += _calls(rows[-1], way, (PATTERN_DAY if daily else MIDNIGHT) + start, minutes)
    layout = _layout(lines, random, plain)
    return Railway(_config(random, layout, plain), **layout, trains=rows, timetable=calls)


def _layout(lines, random, plain):
    sections, tracks = [], []
    for place in sorted({place for pair in lines for place in pair}):
        name, count = NAME_OF[place], 0 if place in "AF" else random.choice((2, 2, 3))
        sections.append(SectionRow(id=name, type="station" if count else "yard"))
        tracks += [TrackRow(section=name, track=str(n + 1)) for n in range(count)]
    for (a, b), count in lines.items():
        ends = {"from": NAME_OF[a], "to": NAME_OF[b]}
        name, blocks = "-".join(ends.values()), random.choice((None, None, 2, 3))
        sections.append(SectionRow(id=name, type="line", blocks=None if plain else blocks, **ends))
        directions = (None,) * count if plain or count == 1 else ("forward", "backward")
        tracks += [
            TrackRow(section=name, track=str(n), direction=direction)
            for n, direction in enumerate(directions, 1)
        ]
    return {"sections": sections, "tracks": tracks}


def _calls(train, way, time, minutes):
    time = time.replace(second=0, microsecond=0)
    for index, (place, following) in enumerate(pairwise([*way, None])):
        inner = 0 < index < len(way) - 1
        reverses = inner and way[index - 1] == following
        stops = inner and train.category == "regional"
        departure = time + timedelta(minutes=10 if reverses else int(stops))
        run_min = minutes[frozenset((place, following))] if following else 0
        run_min += 2 * (train.category == "freight")
        yield CallRow(
            train=train.id,
            place=NAME_OF[place],
            arrival=time,
            departure=departure,
            stop=stops or reverses,
            min_run_s=run_min * 54 if following else None,
        )
        time = departure + timedelta(minutes=run_min)


def _config(random, layout, plain):
    places = [section.id for section in layout["sections"] if section.type != "line"]
    two_areas = {"west": places[:2], "east": places[2:]} if random.random() < 0.2 else {}
    acceptance = "automatic" if random.random() < 0.75 else "manual"
    settings = {"areas": two_areas, "timetable": {"acceptance": acceptance}}
    if not plain and random.random() < 0.75:
        settings["timetable"]["ways_out"] = "automatic"
    return RailwayConfig(time_zone="Europe/Stockholm", **settings)
