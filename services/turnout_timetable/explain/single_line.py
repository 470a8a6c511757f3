"""Single-line working: with all but one of a line's tracks blocked, both directions share it."""

from collections.abc import Iterator
from itertools import groupby

from turnout.contracts.problem import Action
from turnout.contracts.timetable import Section
from turnout.orders import Order
from turnout.wording import listed
from turnout_timetable.explain.rank import Rank
from turnout_timetable.explain.waits import opposes
from turnout_timetable.explain.words import Words, place_after, place_before, place_id
from turnout_timetable.stays import Stay, Stays

_Spell = tuple[float, float]


def orders(stays: Stays, words: Words) -> Iterator[Order]:
    """One for each spell in which a line is down to one track that both directions then use."""
    blocked: dict[str, dict[str, list[_Spell]]] = {}
    blocks: dict[str, Section] = {}
    for blockage in stays.problem.blockages:
        section = stays.sections[blockage.section]
        passing_train = blockage.train is not None and blockage.cause is None
        if section.type == "line" and len(section.tracks) > 1 and not passing_train:
            blocks.setdefault(line := place_id(section), section)
            for track in blockage.tracks or [track.id for track in section.tracks]:
                spell = blockage.start.timestamp(), blockage.end.timestamp()
                blocked.setdefault(line, {}).setdefault(track, []).append(spell)
    for line, spells in blocked.items():
        section = blocks[line]
        for track, start, end in _single_track_spells(section, spells):
            users = [
                stay
                for stay in stays.at[section.id]
                if stay.track == track and not stay.left and stay.leave > start and stay.enter < end
            ]
            both_ways = any(opposes(users[0], stay) for stay in users)
            standing = any((old.type, old.place) == ("single_line", line) for old in words.in_force)
            if both_ways or (users and standing):
                yield _order(stays, words, users, (start, end))


def _single_track_spells(
    section: Section, blocked: dict[str, list[_Spell]]
) -> Iterator[tuple[str, float, float]]:
    def only_track(time: float) -> str | None:
        free = [
            track.id
            for track in section.tracks
            if not any(start <= time < end for start, end in blocked.get(track.id, ()))
        ]
        return free[0] if len(free) == 1 else None

    times = sorted({time for spells in blocked.values() for spell in spells for time in spell})
    for track, indices in groupby(range(len(times) - 1), lambda index: only_track(times[index])):
        if track is not None:
            span = list(indices)
            yield track, times[span[0]], times[span[-1] + 1]


def _order(stays: Stays, words: Words, users: list[Stay], spell: _Spell) -> Order:
    first = users[0]
    ends = sorted(
        {end.place for stay in users for end in (place_before(stay), place_after(stay)) if end}
    )
    where = f"between {ends[0]} and {ends[1]}" if len(ends) == 2 else f"on {first.place}"
    turns = []
    for _, group in groupby(users, lambda stay: opposes(first, stay)):
        convoy = list(group)
        start = next(filter(None, map(place_before, convoy)), None)
        trains = listed((stay.name for stay in convoy), most=len(convoy))
        turns.append(f"{trains} from {start.place}" if start else trains)
    shut = [track.id for track in first.section.tracks if track.id != first.track]
    text = f"both directions over track {first.track} {where} until {words.clock(spell[1])}"
    action = Action(
        type="single_line",
        text=f"work {text}, in this order: {'; '.join(turns)}",
        reason=f"as track {shut[0]} is blocked" if len(shut) == 1 else "as the others are blocked",
        other_trains=[stay.train.id for stay in users],
        place=place_id(first.section),
        track=first.track,
        time=words.time(max(words.now, min(_entering(stay) for stay in users))),
        until=words.time(spell[1]),
    )
    if any(_is_rest_of(stays, first.section, old, action) for old in words.in_force):
        action = action.replace(change="unchanged")
    return Order(action, f"Work {text}", (Rank.SINGLE_LINE, len(users)))


def _entering(stay: Stay) -> float:
    while stay.before and place_id(stay.before.section) == place_id(stay.section):
        stay = stay.before
    return stay.enter


def _is_rest_of(stays: Stays, section: Section, old: Action, new: Action) -> bool:
    """Whether the only news is that some of the trains have gone through."""
    if (old.type, old.place, old.track, old.until) != (new.type, new.place, new.track, new.until):
        return False
    return [t for t in old.other_trains if stays.visits_ahead(t, section.id)] == new.other_trains
