"""The engine's resources for a timetable: tracks, station entrances, and ties between trains."""

from collections import defaultdict
from collections.abc import Sequence

from turnout.contracts.timetable import Section
from turnout_timetable.engine.graph import Use
from turnout_timetable.translate.steps import Run

_Place = tuple[str, str | None]
"""A section and one of its tracks, or None for its entrance."""


class Resources:
    """What each operation holds.

    The past is never a violation, so two trains may both have entered one track. Each train that
    has entered a place therefore holds a lane of its own there, and a train yet to enter holds all.
    """

    def __init__(self, runs: Sequence[Run]) -> None:
        self.causes: list[tuple[str, str]] = []
        """For each resource, its rule and its section."""
        self._lanes: dict[_Place, dict[str | None, int]] = defaultdict(dict)
        self._any_gap = any(run.train.entry_gap_s for run in runs)
        for run in runs:
            for index, step in enumerate(run.steps[run.first_live :], run.first_live):
                if step.entered is None:
                    break
                for track in step.section.tracks:
                    if step.given.track in (None, track.id):
                        self.lane((step.section.id, track.id), run.train.id)
                if index and self.has_gate(step.section):
                    self.lane((step.section.id, None), run.train.id)

    def add(self, rule: str, section: str) -> int:
        self.causes.append((rule, section))
        return len(self.causes) - 1

    def lane(self, place: _Place, train: str | None) -> int:
        """The lane of a train that has entered or, for None, one that no such train holds."""
        lanes = self._lanes[place]
        if train not in lanes:
            lanes[train] = self.add("entry_gap" if place[1] is None else "separation", place[0])
        return lanes[train]

    def has_gate(self, section: Section) -> bool:
        return self._any_gap and not section.simultaneous_entry

    def of_track(self, section: Section, track: str, entered_by: str | None) -> list[Use]:
        return [Use(r, section.separation_s) for r in self._held((section.id, track), entered_by)]

    def of_gate(self, section: Section, gap: int, entered_by: str | None) -> list[Use]:
        return [Use(r, gap, momentary=True) for r in self._held((section.id, None), entered_by)]

    def _held(self, place: _Place, entered_by: str | None) -> list[int]:
        if entered_by is None and self._lanes[place]:
            return list(self._lanes[place].values())
        return [self.lane(place, entered_by)]
