"""The engine's resources for a timetable: tracks, station entrances and pinned meets."""

from collections import defaultdict
from collections.abc import Sequence

from turnout.contracts.pins import MeetPin, Pin
from turnout_timetable.engine.basics import FIRST, SECOND
from turnout_timetable.engine.graph import Use
from turnout_timetable.steps import Run, Step

_Place = tuple[str, str | None]
"""A section and one of its tracks, or None for its entrance."""


class Resources:
    """What each operation holds.

    The past is never a violation, so two trains may both have entered one track. Each train that
    has entered a place therefore holds a lane of its own there, and a train yet to enter holds all.
    """

    def __init__(self, runs: Sequence[Run], pins: Sequence[Pin]) -> None:
        self.causes: list[tuple[str, str]] = []
        """For each resource, its rule and its section."""
        self._lanes: dict[_Place, dict[str | None, int]] = defaultdict(dict)
        self._meets: dict[tuple[str, int], list[Use]] = defaultdict(list)
        self._any_gap = any(run.train.entry_gap_s for run in runs)
        for run in runs:
            for index, step in enumerate(run.steps[run.first_live :], run.first_live):
                if step.entered is not None:
                    for track in step.section.tracks:
                        if step.given.track in (None, track.id):
                            self._lane((step.section.id, track.id), run.train.id)
                    if self._gated(step, index):
                        self._lane((step.section.id, None), run.train.id)
        by_id = {run.train.id: run for run in runs}
        for pin in pins:
            if isinstance(pin, MeetPin) and len(by_id.keys() & set(pin.trains)) == 2:
                self._pin_meet(pin.section, [by_id[train] for train in pin.trains])

    def held(self, run: Run, index: int, track: str | None) -> list[Use]:
        """The uses of a step on a track. The index after the last step is the leaving of it."""
        uses = list(self._meets.get((run.train.id, index), ()))
        if index < len(run.steps):
            step = run.steps[index]
            if track is not None:
                uses += [Use(r, step.section.separation_s) for r in self._of(run, step, track)]
            if self._gated(step, index):
                uses += [Use(r, run.train.entry_gap_s, True) for r in self._of(run, step, None)]
        return uses

    def _gated(self, step: Step, index: int) -> bool:
        return self._any_gap and index > 0 and not step.section.simultaneous_entry

    def _of(self, run: Run, step: Step, track: str | None) -> list[int]:
        place = step.section.id, track
        if step.entered is not None:
            return [self._lanes[place][run.train.id]]
        return list(self._lanes[place].values()) or [self._lane(place, None)]

    def _lane(self, place: _Place, train: str | None) -> int:
        if train not in self._lanes[place]:
            self._lanes[place][train] = len(self.causes)
            self.causes.append(("entry_gap" if place[1] is None else "separation", place[0]))
        return self._lanes[place][train]

    def _pin_meet(self, section: str, pair: list[Run]) -> None:
        """Each train's entry takes the first turn of a resource, and the other's leaving the next.

        A meet is over, and its pin void, once either train has left the section.
        """
        visits = [
            (run.train.id, ahead[0])
            for run in pair
            if (
                ahead := [
                    i for i, s in enumerate(run.steps) if s.section.id == section and not s.left
                ]
            )
        ]
        if len(visits) == 2:
            for entering, (train, index) in (visits, visits[::-1]):
                self._meets[entering].append(Use(len(self.causes), 0, True, FIRST))
                self._meets[train, index + 1].append(Use(len(self.causes), 0, True, SECOND))
                self.causes.append(("pin", section))
