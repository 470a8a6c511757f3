"""One plan, at one time, with the evidence that it is held against."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

from turnout import wording
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.railway import Railway
from turnout.railway.layout import Layout
from turnout_cli.audit.evidence import Evidence
from turnout_cli.audit.paths import Paths
from turnout_cli.audit.routes import seconds

Rule = Literal["blocked", "occupied", "restricted", "left_out", "unwarned"]


class Fault(NamedTuple):
    rule: Rule
    train: str
    """The train that is sent, or that is left out."""
    section: str
    text: str

    @property
    def key(self) -> tuple[str, str, str]:
        return self.rule, self.train, self.section


@dataclass(frozen=True)
class Case:
    problem: TimetableProblem
    plan: TimetablePlan
    evidence: Evidence
    now: int

    @property
    def railway(self) -> Railway:
        return self.evidence.timetable.railway

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.problem, self.plan, self.evidence)

    def tracks(self, section: str) -> list[str]:
        return [row.track for row in self.railway.tracks_by_section.get(section, ())]

    def name(self, section: str) -> str:
        return Layout(self.railway).name(section)

    def clock(self, time: int) -> str:
        zone = ZoneInfo(self.railway.config.time_zone)
        return wording.clock(*(datetime.fromtimestamp(each, zone) for each in (time, self.now)))

    def warns_of(self, *names: str) -> bool:
        """Whether a warning has one of these names as a whole word."""
        pattern = rf"(?<![\w–-])(?:{'|'.join(map(re.escape, names))})(?![\w–-])"
        return any(re.search(pattern, warning) for warning in self.plan.warnings)

    def assumed_end(self, section: str, track: str | None, time: int) -> int | None:
        """Until when the problem keeps trains off a track that is out of use at that time."""
        parts = {each.id for each in self.problem.sections if section in (each.id, each.part_of)}
        spans = [(c.start, c.end) for c in self.problem.closures if c.yard == section]
        spans += [
            (blockage.start, blockage.end)
            for blockage in self.problem.blockages
            if blockage.section in parts
            and (track is None or track in (blockage.tracks or [track]))
        ]
        ends = (seconds(end) for start, end in spans if seconds(start) <= time < seconds(end))
        return min(ends, default=None)
