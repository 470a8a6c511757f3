"""Synthetic double-track corridors with a steady flow of trains, and their reports."""

import random
from datetime import timedelta

from tests.unit.detector_core.railways import MIDNIGHT
from turnout.contracts.feeds import TrainPosition
from turnout.railway.config import RailwayConfig
from turnout.railway.model import Railway
from turnout.railway.rows import CallRow, SectionRow, TrackRow


def corridors(*, count, places, running, hours, running_s=240, one_area=False):
    """`count` separate lines, each an area, with `running` trains under way at any time."""
    sections, tracks, calls, areas = [], [], [], {}
    headway_s = 2 * (places - 1) * running_s // running
    for line in range(count):
        names = [f"p{line}.{n}" for n in range(places)]
        areas.setdefault(f"area {0 if one_area else line}", []).extend(names)
        for name, following in zip(names, [*names[1:], None], strict=True):
            sections.append(SectionRow(id=name, type="station"))
            tracks += [TrackRow(section=name, track=track) for track in "123"]
            if following:
                link = f"{name}-{following}"
                sections.append(
                    SectionRow(id=link, type="line", from_place=name, to_place=following)
                )
                tracks += [TrackRow(section=link, track=track) for track in "12"]
        for start in range(line, hours * 3600, headway_s):
            for track, way in (("1", names), ("2", names[::-1])):
                for index, place in enumerate(way):
                    time = MIDNIGHT + timedelta(seconds=start + index * running_s)
                    calls.append(
                        CallRow(
                            train=f"t{line}.{start}.{track}",
                            place=place,
                            arrival=time,
                            departure=time,
                            min_run_s=running_s * 9 // 10,
                            line_track=track,
                        )
                    )
    config = RailwayConfig(areas=areas)
    return Railway(config=config, sections=sections, tracks=tracks, timetable=calls)


def reports(railway, seed, trouble):
    """A report at each place, with noise. With the chance `trouble`, a train loses 2 to 15 min."""
    rng, events = random.Random(seed), []
    for name, run in railway.runs.items():
        delay_s = 0
        for call in run.calls:
            delay_s = max(delay_s + rng.randint(-20, 12), 0)
            delay_s += rng.randint(120, 900) if rng.random() < trouble else 0
            time = call.departure + timedelta(seconds=delay_s)
            events.append(TrainPosition(train=name, event="passed", place=call.place, time=time))
    return sorted(events, key=lambda event: event.time)
