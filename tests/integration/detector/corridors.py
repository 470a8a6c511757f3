"""A synthetic railway of any size, and its feed: one double-track corridor for each area."""

import random
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from turnout.contracts.feeds import TrainPosition
from turnout.railway import Railway
from turnout.railway.config import RailwayConfig, TimetableSettings
from turnout.railway.rows import CallRow, SectionRow, TrackRow

START = datetime(2026, 3, 2, 6, tzinfo=UTC)
RUN_S = 300
HEADWAY_S = 600


def corridors(areas, stations=8, hours=2.0, start=START, **timetable_settings):
    """Each corridor has `stations - 1` trains under way at any time, after the first have left."""
    sections, tracks, calls, places = [], [], [], {}
    for area in range(areas):
        names = places[f"area-{area}"] = [f"A{area}S{n}" for n in range(stations)]
        for name in names:
            sections.append(SectionRow(id=name, type="station"))
            tracks += [TrackRow(section=name, track=track) for track in "1234"]
        for route in (names, names[::-1]):
            for here, there in pairwise(route):
                line = f"{here}-{there}"
                sections.append(SectionRow(id=line, type="line", from_place=here, to_place=there))
                tracks.append(TrackRow(section=line, track="1"))
            for leaves_s in range(area * 37 % HEADWAY_S, int(hours * 3600), HEADWAY_S):
                for number, place in enumerate(route):
                    time = start + timedelta(seconds=leaves_s + number * RUN_S)
                    run = f"{route[0]}T{leaves_s}"
                    calls.append(
                        CallRow(
                            train=run,
                            place=place,
                            arrival=time,
                            departure=time,
                            min_run_s=RUN_S - 15,
                        )
                    )
    settings = TimetableSettings(**{"horizon_s": 1800, "time_limit_s": 1} | timetable_settings)
    config = RailwayConfig(name="Corridors (synthetic)", areas=places, timetable=settings)
    return Railway(config=config, sections=sections, tracks=tracks, timetable=calls)


def reports(railway, seed=0, late_share=0.15, every_s=None, between=(None, None)):
    """Each train at each place and, `every_s`, on the line. Some lose 7 to 12 minutes."""
    rng, events = random.Random(seed), []
    since, until = between

    def report(run, time, **fields):
        if (since is None or time >= since) and (until is None or time < until):
            events.append(TrainPosition(train=run, time=time, **fields))

    for run, journey in railway.runs.items():
        calls, delay_s = journey.calls, rng.randrange(20)
        held_at = rng.randrange(1, len(calls)) if rng.random() < late_share else None
        time = calls[0].departure + timedelta(seconds=delay_s)
        report(run, time, event="departed", place=calls[0].place)
        for number, (here, there) in enumerate(pairwise(calls), 1):
            run_s = RUN_S + (rng.randint(420, 720) if number == held_at else 0)
            ends = time + timedelta(seconds=run_s)
            if every_s and (since is None or ends >= since) and (until is None or time < until):
                for s in range(every_s, run_s, every_s):
                    where = {"place": here.place, "next_place": there.place, "fraction": s / run_s}
                    report(run, time + timedelta(seconds=s), event="between", **where)
            time = ends
            report(
                run, time, event="arrived" if there is calls[-1] else "passed", place=there.place
            )
    return sorted(events, key=lambda event: event.time)
