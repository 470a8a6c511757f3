"""What makes a timetable problem senseless. Each check raises a ValueError that names the place."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from turnout.contracts.base import require_unique

if TYPE_CHECKING:
    from turnout.contracts.timetable import (
        Blockage,
        Closure,
        Restriction,
        RunStep,
        Section,
        TimetableProblem,
        TimetableTrain,
    )


def check_train(train: TimetableTrain) -> None:
    _check_times(f"train {train.id!r}", train.run)
    for index, diversion in enumerate(train.diversions):
        what = f"train {train.id!r}, diversion {index}"
        if not diversion.after < diversion.before < len(train.run):
            raise ValueError(
                f"{what}: `after` must be less than `before`, and both must be steps of the run, "
                f"from 0 to {len(train.run) - 1}"
            )
        if any(step.entered is not None for step in diversion.run):
            raise ValueError(f"{what}: a step has `entered`; a way already taken belongs in `run`")
        _check_times(what, diversion.run)


def check_problem(problem: TimetableProblem) -> None:
    require_unique("section", (section.id for section in problem.sections))
    require_unique("train", (train.id for train in problem.trains))
    sections = {section.id: section for section in problem.sections}
    tracks = {section.id: {track.id for track in section.tracks} for section in problem.sections}
    for train in problem.trains:
        for run in (train.run, *(diversion.run for diversion in train.diversions)):
            _check_places(train, run, tracks)
        if not train.diversions and train.cancel_cost is None:
            _check_length(train, sections)
    for blockage in problem.blockages:
        what = f"blockage of {blockage.section!r}"
        _check_spell(what, blockage, tracks)
        if sections[blockage.section].type == "yard":
            raise ValueError(f"{what}: a yard has no tracks to block; list it under closures")
    for restriction in problem.restrictions:
        _check_spell(f"restriction of {restriction.section!r}", restriction, tracks)
    for closure in problem.closures:
        _check_closure(closure, sections.get(closure.yard))
    trains = {train.id for train in problem.trains}
    for link in problem.connections:
        what = f"connection from {link.from_train!r} to {link.to_train!r}"
        _check_known(what, "train", [link.from_train, link.to_train], trains)
        _check_known(what, "section", [link.section], sections)
        if link.from_train == link.to_train:
            raise ValueError(f"{what}: a train cannot connect with itself")
    for deadline in problem.deadlines:
        what = f"deadline of {deadline.train!r}"
        _check_known(what, "train", [deadline.train], trains)
        _check_known(what, "section", [deadline.section], sections)


def _check_known(what: str, kind: str, names: list[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{what}: unknown {kind} {name!r}")


def _check_times(what: str, run: Sequence[RunStep]) -> None:
    def refuse(step: RunStep, cause: str) -> ValueError:
        return ValueError(f"{what} at {step.section!r}: {cause}")

    for step in run:
        if step.leave < step.enter:
            raise refuse(step, "times run backwards: leave is before enter")
    for before, step in pairwise(run):
        if step.enter < before.leave:
            raise refuse(step, f"times run backwards: enter is before it leaves {before.section!r}")
        if step.entered is None:
            continue
        if before.entered is None:
            raise refuse(step, f"it has `entered`, but {before.section!r} before it has not")
        if step.entered < before.entered:
            raise refuse(step, f"times run backwards: entered before {before.section!r}")


def _check_places(train: TimetableTrain, run: list[RunStep], tracks: dict[str, set[str]]) -> None:
    for step in run:
        known = tracks.get(step.section)
        if known is None:
            raise ValueError(f"train {train.id!r} runs through unknown section {step.section!r}")
        for track in (step.track, *(step.tracks or ()), *step.extra_s) if known else ():
            if track is not None and track not in known:
                raise ValueError(f"train {train.id!r}: {step.section!r} has no track {track!r}")


def _check_length(train: TimetableTrain, sections: dict[str, Section]) -> None:
    if (length := train.length_m) is None:
        return
    for step in train.run:
        tracks = sections[step.section].tracks
        fits = (t.through or t.length_m is None or t.length_m >= length for t in tracks)
        if tracks and step.entered is None and not any(fits):
            raise ValueError(
                f"train {train.id!r} ({length:g} m) is too long for every track of "
                f"{step.section!r}; mark a track that it can pass over as `through`"
            )


def _check_spell(what: str, spell: Blockage | Restriction, tracks: dict[str, set[str]]) -> None:
    if spell.section not in tracks:
        raise ValueError(f"{what}: unknown section")
    if spell.end < spell.start:
        raise ValueError(f"{what}: times run backwards: end is before start")
    if tracks[spell.section] and (unknown := set(spell.tracks or ()) - tracks[spell.section]):
        raise ValueError(f"{what}: it has no track {min(unknown)!r}")


def _check_closure(closure: Closure, section: Section | None) -> None:
    what = f"closure of {closure.yard!r}"
    if section is None:
        raise ValueError(f"{what}: unknown section")
    if section.type != "yard":
        raise ValueError(f"{what}: it is a {section.type}, not a yard; list it under blockages")
    if closure.end < closure.start:
        raise ValueError(f"{what}: times run backwards: end is before start")
