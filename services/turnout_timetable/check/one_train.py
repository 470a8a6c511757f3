"""The rules that a train must keep even with the railway to itself."""

from collections.abc import Iterator

from turnout.contracts.problem import Violation
from turnout.contracts.timetable import Closure, RunStep, Track
from turnout_timetable.check.finding import breaks
from turnout_timetable.stays import Stay, Stays


def violations(stays: Stays) -> Iterator[Violation]:
    for run in stays.runs.values():
        for stay in run:
            yield from _duration(stays, stay)
            yield from _past(stay) if stay.entered else _entry(stays, stay)
            yield from _track(stay)
    yield from _blockages(stays)
    for closure in stays.problem.closures:
        yield from _closure(closure, stays.at[closure.yard])


def interrupts(closure: Closure, last: RunStep) -> bool:
    return last.section == closure.yard and closure.start <= last.enter < closure.end


def _duration(stays: Stays, stay: Stay) -> Iterator[Violation]:
    step, lasts = stay.step, stay.leave - stay.enter
    if stay.after and stay.after.enter != stay.leave:
        yield breaks(stay, "continuity", "it does not enter the next section as it leaves")
    if stay.left:
        return
    with_stops = step.min_s + stays.supplements_s(stay)
    needs = with_stops + stays.slow_running_s(stay)
    if lasts < needs:
        rule = "supplement" if lasts < with_stops else "slow_running"
        text = f"it takes {lasts:.0f} s and needs {needs} s"
        yield breaks(stay, "minimum_time" if lasts < step.min_s else rule, text)
    if stay.commercial and stay.leave < stay.published_leave:
        yield breaks(stay, "too_early", "it leaves a commercial stop before the published time")
    if stay.train.fixed and stay.leave != stay.published_leave:
        yield breaks(stay, "fixed", "it is fixed, and does not leave as published")


def _past(stay: Stay) -> Iterator[Violation]:
    step = stay.step
    if step.entered is not None and stay.enter != step.entered.timestamp():
        yield breaks(stay, "past", f"it entered at {step.entered.isoformat()}")
    if stay.after is None:
        earliest = max(stay.enter + step.min_s, stay.published_leave if stay.commercial else 0)
        if stay.leave != earliest:
            yield breaks(stay, "past", "an entered last step is left at the earliest time allowed")


def _entry(stays: Stays, stay: Stay) -> Iterator[Violation]:
    problem, step, train = stays.problem, stay.step, stay.train
    published = stay.published_enter
    if stay.enter < stays.now:
        yield breaks(stay, "past", "it has not entered, and cannot before now")
    if step.not_before is not None and stay.enter < step.not_before.timestamp():
        yield breaks(stay, "too_early", f"it may not enter before {step.not_before.isoformat()}")
    if stay.enter == published:
        return
    held = not train.early_running or (stay.before is None and step.not_before is None)
    if held and stay.enter < published:
        yield breaks(stay, "too_early", "it enters before the published time")
    if train.fixed:
        yield breaks(stay, "fixed", "it is fixed, and does not enter as published")
    if any(c.recovery_end is not None and step.enter >= c.recovery_end for c in problem.closures):
        yield breaks(stay, "recovery", "recovery has ended, and it does not enter as published")


def _track(stay: Stay) -> Iterator[Violation]:
    if stay.section.type == "yard":
        if stay.track is not None:
            yield breaks(stay, "track", "a yard has no tracks")
        return
    track = next((track for track in stay.section.tracks if track.id == stay.track), None)
    if track is None:
        yield breaks(stay, "track", f"there is no track {stay.track}")
        return
    if (stay.entered or stay.train.fixed) and stay.step.track not in (None, track.id):
        yield breaks(stay, "past" if stay.entered else "fixed", f"its track is {stay.step.track}")
    if stay.entered:
        return
    if refusal := track_refusal(stay, track):
        yield breaks(stay, "track", refusal)
    before, line = stay.before, stay.section.part_of
    if before and line is not None and before.section.part_of == line and before.track != track.id:
        text = f"it changes from track {before.track} to {track.id} between two blocks of {line}"
        yield breaks(stay, "block", text)


def track_refusal(stay: Stay, track: Track) -> str | None:
    """Why the train may not make this stay on this track, if it may not."""
    train, step = stay.train, stay.step
    if step.tracks is not None and track.id not in step.tracks:
        return f"it may not use track {track.id}"
    any_length = track.through and (not stay.stops or step.stop or step.must_stop)
    if not any_length and track.length_m is not None and (train.length_m or 0) > track.length_m:
        return f"it is too long {'to wait on' if track.through else 'for'} track {track.id}"
    if track.passing is not None and train.category not in track.passing:
        return f"{train.category} trains may not use track {track.id}"
    if stay.stops and track.stopping is not None and train.category not in track.stopping:
        return f"{train.category} trains may not stop on track {track.id}"
    return None


def _blockages(stays: Stays) -> Iterator[Violation]:
    for blockage in stays.problem.blockages:
        start, end = blockage.start.timestamp(), blockage.end.timestamp()
        for stay in stays.at[blockage.section] if start < end else ():
            blocked = blockage.tracks is None or stay.track in blockage.tracks
            if blocked and not stay.entered and stay.enter < end and stay.leave > start:
                yield breaks(stay, "blockage", f"it is on track {stay.track} while that is blocked")


def _closure(closure: Closure, stays: list[Stay]) -> Iterator[Violation]:
    start, end = closure.start.timestamp(), closure.end.timestamp()
    for stay in stays:
        if stay.entered:
            continue
        if stay.before and start <= stay.enter < end:
            yield breaks(stay, "closure", "it enters the yard while that is closed")
        interrupted = stay.after is None and interrupts(closure, stay.step)
        if interrupted and closure.window_s is not None and stay.enter > end + closure.window_s:
            yield breaks(stay, "window", f"it is not in within {closure.window_s} s of the opening")
