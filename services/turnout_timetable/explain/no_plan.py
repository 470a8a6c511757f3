"""An answer without a plan, with the figures behind its first obstacle."""

from itertools import pairwise, permutations

from turnout.contracts.timetable import (
    RunStep,
    Section,
    TimetablePlan,
    TimetableProblem,
    TimetableTrain,
    Track,
)
from turnout.wording import listed
from turnout_timetable.explain.words import Words
from turnout_timetable.stays import place_name, train_name


def explain_no_plan(problem: TimetableProblem, plan: TimetablePlan) -> TimetablePlan:
    first, *others = plan.obstacles
    sections = {section.id: section for section in problem.sections}
    trains = [train for train in problem.trains if train.id in first.trains]
    figures = None
    if first.rule == "separation":
        figures = _short_loops(sections, trains)
    elif first.rule == "track":
        figures = _short_tracks(sections, trains[0])
    elif first.rule == "fixed":
        figures = _hole(Words(problem), sections, trains[0])
    if figures:
        first = first.replace(text=f"{first.text}: {figures}")
    return plan.replace(obstacles=[first, *others], summary=f"No plan: {first.text}.")


def _ahead(train: TimetableTrain) -> list[RunStep]:
    following = [*train.run[1:], train.run[-1]]
    return [step for step, after in zip(train.run, following, strict=True) if not after.entered]


def _fits(train: TimetableTrain, track: Track) -> bool:
    return track.length_m is None or (train.length_m or 0) <= track.length_m


def _too_short_to_pass(section: Section, pair: tuple[TimetableTrain, ...]) -> bool:
    """One train must stand clear, while the other may run over a through track."""
    return len(section.tracks) > 1 and not any(
        _fits(waiting, loop) and (main.through or _fits(passing, main))
        for waiting, passing in permutations(pair)
        for loop, main in permutations(section.tracks, 2)
    )


def _short_loops(sections: dict[str, Section], trains: list[TimetableTrain]) -> str | None:
    """The stations on the way of two of the trains whose loops are too short for both."""
    short: dict[str, float] = {}
    long: dict[str, float] = {}
    for pair in permutations(trains, 2):
        shared = {step.section for step in _ahead(pair[1])}
        for section in (sections[s.section] for s in _ahead(pair[0]) if s.section in shared):
            loops = [t.length_m or 0 for t in section.tracks if not any(_fits(x, t) for x in pair)]
            if section.type == "station" and loops and _too_short_to_pass(section, pair):
                short[place_name(section)] = max(loops)
                long |= {train_name(train): train.length_m or 0 for train in pair}
    if not short:
        return None
    names = listed(f"{name} ({length:g} m)" for name, length in long.items())
    loops_at = listed((f"{place} ({length:g} m)" for place, length in short.items()), last="or")
    return f"{names} are too long for the loop at {loops_at}"


def _short_tracks(sections: dict[str, Section], train: TimetableTrain) -> str | None:
    for step in (step for step in train.run if step.entered is None):
        section = sections[step.section]
        usable = [
            track
            for track in section.tracks
            if track.id in (step.tracks or [track.id])
            and (track.passing is None or train.category in track.passing)
        ]
        if usable and not any(track.through or _fits(train, track) for track in usable):
            longest = max(track.length_m or 0 for track in usable)
            return (
                f"it is {train.length_m:g} m long, and the longest track open to it at "
                f"{place_name(section)} is {longest:g} m"
            )
    return None


def _hole(words: Words, sections: dict[str, Section], train: TimetableTrain) -> str | None:
    for step, after in pairwise(train.run):
        if after.entered is None and step.leave != after.enter:
            leaves, enters = (place_name(sections[s.section]) for s in (step, after))
            return (
                f"it is published to leave {leaves} at {words.clock(step.leave)} "
                f"and to enter {enters} at {words.clock(after.enter)}"
            )
    return None
