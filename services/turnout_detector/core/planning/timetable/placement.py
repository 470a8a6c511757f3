"""The track and the block of each train that is in a section now.

A solver takes the past as given, and would let two trains that it finds on one track stay there.
So each gets a track of its own wherever one is free, which leaves none that only seems so.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from turnout_detector.core.area import AreaState
from turnout_detector.core.feeds.plausibility import can_reach
from turnout_detector.core.planning.timetable.legs import Leg
from turnout_detector.core.state.progress import Progress


class Placement(NamedTuple):
    track: str
    block: int = 0
    """Counted in the train's direction."""
    guessed: bool = False
    """Nothing says that it is on this track and not on another."""


def place_trains(area: AreaState, legs: list[Leg]) -> dict[str, Placement]:
    by_section = defaultdict(list)
    for leg in legs:
        if leg.is_inside and leg.sections[0] in area.network.tracks:
            by_section[leg.sections[0]].append(leg)
    placements: dict[str, Placement] = {}
    for section, present in by_section.items():
        on_track: dict[str, list[Leg]] = defaultdict(list)
        choices = {leg.run: _choices(area, leg) for leg in present}
        blocks = area.network.blocks[section]
        for leg in sorted(present, key=lambda leg: (len(choices[leg.run]), leg.progress.time)):
            tracks = choices[leg.run]
            track = next((t for t in tracks if _has_room(on_track[t], leg, blocks)), tracks[0])
            on_track[track].append(leg)
            is_expected = track == area.forecaster.timings(leg.run).tracks[leg.steps.start]
            placements[leg.run] = Placement(track, guessed=len(tracks) > 1 and not is_expected)
        for sharing in on_track.values() if blocks > 1 else ():
            for leg, block in _blocks(area, sharing, blocks):
                placements[leg.run] = placements[leg.run]._replace(block=block)
    return placements


def facing(legs: list[Leg], placements: dict[str, Placement]) -> list[tuple[Leg, Leg]]:
    """Pairs of trains that seem to face each other on one track, each with the later second."""
    on_track = defaultdict(list)
    for leg in legs:
        if leg.run in placements and leg.route.is_line(leg.steps.start):
            on_track[leg.sections[0], placements[leg.run].track].append(leg)
    pairs = []
    for sharing in on_track.values():
        last = max(sharing, key=lambda leg: leg.progress.time)
        pairs += [(leg, last) for leg in sharing if _came_from(leg) != _came_from(last)]
    return pairs


def corrections(area: AreaState, legs: list[Leg]) -> dict[str, Progress]:
    """Where trains must really be, since two cannot be where they seem to be."""
    placements, found = place_trains(area, legs), {}
    for first, last in facing(legs, placements):
        progress, point, time = first.progress, first.progress.point, last.progress.time
        seen = progress.latest.time if progress.latest else progress.time
        could_arrive = (
            can_reach(first.route, point, progress.time, point + 1, time) and seen <= time
        )
        if could_arrive and not progress.standing_since:
            times = progress.times and progress.times | {point + 1: time}
            found[first.run] = replace(
                progress, point=point + 1, time=time, times=times, latest=None
            )
    for leg in legs:
        # A train that is only presumed to be on time is behind any that was seen to hold its line.
        is_presumed = leg.run in placements and not leg.progress.times
        if (
            is_presumed
            and area.outages.holders(leg.sections[0])
            and leg.route.is_line(leg.steps.start)
        ):
            held = (area.facts.holds[run].tracks for run in area.outages.holders(leg.sections[0]))
            if any(placements[leg.run].track in tracks for tracks in held if tracks):
                found[leg.run] = replace(leg.progress, point=leg.progress.point - 1, time=area.now)
    return found


def deadlocked(area: AreaState, legs: list[Leg], placements: dict[str, Placement]) -> set[str]:
    """The trains that face each other on one track, where no plan could take both out."""
    return {
        leg.run
        for pair in facing(legs, placements)
        if area.network.blocks[pair[0].sections[0]] > 1
        or any(e.progress.standing_since for e in pair)
        for leg in pair
    }


def _came_from(leg: Leg) -> str:
    return leg.route.place(leg.steps.start)


def _has_room(others: list[Leg], leg: Leg, blocks: int) -> bool:
    return len(others) < blocks and all(_came_from(other) == _came_from(leg) for other in others)


def _choices(area: AreaState, leg: Leg) -> list[str]:
    """The tracks that the train may be on, the likeliest first."""
    step, section, latest = leg.steps.start, leg.sections[0], leg.progress.latest
    if latest and latest.track in area.network.track_ids[section]:
        return [latest.track]
    if (hold := area.facts.holds.get(leg.run)) and hold.tracks:
        return list(hold.tracks)
    # It is not taken to have run onto a track that was barred when it came.
    windows = area.outages.bars(section, area.now, but=leg.run)
    barred = {track for w in windows if w.start <= leg.progress.time for track in w.tracks}
    tracks = [
        area.forecaster.timings(leg.run).tracks[step],
        *area.network.usual_tracks(leg.route, step),
    ]
    if leg.route.is_line(step) and barred.issuperset(filter(None, tracks)):
        tracks += area.network.layout.line_tracks(section, _came_from(leg)).allowed
    return sorted(dict.fromkeys(filter(None, tracks)), key=barred.__contains__)


def _blocks(area: AreaState, sharing: list[Leg], blocks: int) -> list[tuple[Leg, int]]:
    """By how far each has come, but always behind those that entered before it."""
    found, limit = [], blocks
    ordered = sorted(sharing, key=lambda leg: (leg.progress.time, leg.run))
    for index, leg in enumerate(ordered):
        followers = len(ordered) - index - 1
        block = max(int(_share_behind(area, leg) * blocks), followers)
        limit = max(min(block, limit - 1), 0)
        found.append((leg, limit))
    return found


def _share_behind(area: AreaState, leg: Leg) -> float:
    """The share of its line that the train is reckoned to have run."""
    progress, step = leg.progress, leg.steps.start
    latest, stay_s = progress.latest, max(leg.route.timetable.quickest[step], 1)
    share, since = 0.0, progress.time
    if latest and latest.fraction is not None:
        share, since = latest.fraction, latest.time
    # It has run no further since it stopped, nor since its line was blocked.
    windows = area.outages.bars(leg.sections[0], area.now, but=leg.run)
    whole = len(area.network.tracks[leg.sections[0]])
    blocked = (w.start for w in windows if len(w.tracks) == whole)
    moving_until = min([progress.standing_since or area.now, *blocked])
    return share + max(moving_until - since, 0) / stay_s
