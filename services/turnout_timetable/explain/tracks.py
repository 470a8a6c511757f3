"""Orders to use another track than the published one, or to run against a track's direction."""

from collections.abc import Iterator
from itertools import groupby

from turnout.contracts.pins import TrackPin
from turnout.contracts.problem import Action
from turnout.contracts.timetable import Track
from turnout.orders import Order
from turnout.wording import listed
from turnout_timetable.check.one_train import track_refusal
from turnout_timetable.explain.rank import Rank
from turnout_timetable.explain.waits import opposes
from turnout_timetable.explain.words import Words, blocked, passages, place_id, stretch
from turnout_timetable.stays import Stay, Stays

_Reason = tuple[str | None, list[Stay]]
"""The words, and the other trains that they name."""


def orders(stays: Stays, words: Words) -> Iterator[Order]:
    for run in stays.runs.values():
        ahead = list(passages(run))
        for passage in ahead:
            if not passage[0].entered and not _against_direction(passage):
                yield from _change_of_track(stays, words, passage)
        lines = (passage for passage in ahead if passage[0].on_line)
        for track, group in groupby(lines, lambda p: p[0].track if _against_direction(p) else None):
            if track is not None:
                yield _wrong_line(stays, words, [stay for passage in group for stay in passage])


def _against_direction(passage: list[Stay]) -> bool:
    return any(stay.on_line and stay.track in stay.step.extra_s for stay in passage)


def _change_of_track(stays: Stays, words: Words, passage: list[Stay]) -> Iterator[Order]:
    first, last = passage[0], passage[-1]
    published = {stay.step.track for stay in passage} - {None, first.track}
    if published and first.track is not None:
        where = stretch(first, last) if first.on_line else f"at {first.place}"
        text = f"{first.name} over track {first.track} {where}"
        usual = [track for track in first.section.tracks if track.id in published]
        reason, others = _reason(stays, words, "change_track", passage, usual)
        action = words.action(
            "change_track", first, f"route {text}", reason, first.enter, last.leave, others
        )
        yield Order(action, f"Route {text}", (Rank.TRACK,))


def _wrong_line(stays: Stays, words: Words, along: list[Stay]) -> Order:
    first, last = along[0], along[-1]
    text = f"{first.name} on track {first.track}, against its direction, {stretch(first, last)}"
    usual = [track for track in first.section.tracks if track.id not in first.step.extra_s]
    reason, others = _reason(stays, words, "wrong_line", along, usual)
    action = words.action(
        "wrong_line", first, f"run {text}", reason, first.enter, last.leave, others
    )
    if earlier := _same_order(words, action, along):
        change = "unchanged" if _as_before(stays, earlier, along) else "changed"
        action = action.replace(id=earlier.id, change=change)
    return Order(action, f"Run {text}", (Rank.WRONG_LINE, last.leave - first.enter))


def _same_order(words: Words, action: Action, along: list[Stay]) -> Action | None:
    """The order in force that this continues. Its place moves on with the train."""
    lines, start, end = {place_id(stay.section) for stay in along}, along[0].enter, along[-1].leave
    own = [old for old in words.in_force if (old.type, old.train) == (action.type, action.train)]
    for old in own:
        if old.time and old.until and old.time.timestamp() < end and start < old.until.timestamp():
            return old
    return next((old for old in own if old.place in lines and old.time and old.until), None)


def _as_before(stays: Stays, old: Action, along: list[Stay]) -> bool:
    """Whether what is left of the order in force is just this."""
    previous, train = stays.problem.previous, along[0].train.id
    assert previous and old.time and old.until
    ahead = {s.section.id for s in stays.runs[train] if s.on_line and not s.left}
    ordered = {
        (step.section, step.track)
        for run in previous.trains
        for step in (run.run if run.id == train else ())
        if step.section in ahead and step.leave > old.time and step.enter < old.until
    }
    return ordered == {(stay.section.id, stay.track) for stay in along}


def _reason(
    stays: Stays, words: Words, verb: str, along: list[Stay], usual: list[Track]
) -> _Reason:
    """Why the train does not use any of its `usual` tracks."""
    problem, first = stays.problem, along[0]
    ids = {track.id for track in usual}
    sections = {stay.section.id for stay in along}
    for pin in problem.pins:
        if isinstance(pin, TrackPin) and pin.train == first.train.id and pin.section in sections:
            return "as pinned", []
    if not usual:
        return "as the line has no other track", []
    theirs = f"track {listed(track.id for track in usual)}"
    for stay in along:
        of = f" of {stay.place}" if place_id(stay.section) != place_id(first.section) else ""
        for blockage in stays.blockages[stay.section.id]:
            start, end = blockage.start.timestamp(), blockage.end.timestamp()
            if ids & set(blockage.tracks or ids) and start < stay.leave and stay.enter < end:
                return blocked(theirs + of, blockage), []
    if refusal := track_refusal(first, usual[0]):
        return f"as {refusal}", []
    for stay in along:
        if rivals := _on_tracks(stays, stay, ids):
            return _for_rival(along, stay, rivals[0], theirs), rivals[:1]
    if any(stays.restrictions_on(stay, track) for stay in along for track in ids):
        return f"as {theirs} has a speed restriction", []
    standing = first.entered or words.was_ordered(verb, first)
    return "as already arranged" if standing else None, []


def _on_tracks(stays: Stays, stay: Stay, tracks: set[str]) -> list[Stay]:
    gap = stay.section.separation_s
    return [
        other
        for other in stays.at[stay.section.id]
        if other.track in tracks and other.train is not stay.train
        if other.enter < stay.leave + gap and stay.enter < other.leave + gap
    ]


def _for_rival(along: list[Stay], stay: Stay, other: Stay, theirs: str) -> str:
    if opposes(stay, other):
        return f"as {other.name} needs {theirs}" if stay.on_line else f"to meet {other.name}"
    sections = {mine.section.id for mine in along}
    first = last = other
    while first.before and first.before.section.id in sections:
        first = first.before
    while last.after and last.after.section.id in sections:
        last = last.after
    if first.enter <= along[0].enter and along[-1].leave < last.leave:
        return f"to pass {other.name}"
    if along[0].enter < first.enter and last.leave <= along[-1].leave:
        return f"to let {other.name} pass"
    return f"as {other.name} needs {theirs}"
