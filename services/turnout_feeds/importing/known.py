"""The sections and tracks that a user knows, and gives with `--layout`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from turnout.errors import InputError
from turnout.files import Findings
from turnout.files.findings import suggestion
from turnout.railway.load import load_layout
from turnout.railway.rows import SectionRow, TrackRow
from turnout.wording import count


@dataclass(frozen=True)
class KnownLayout:
    origin: str = ""
    places: Mapping[str, SectionRow] = field(default_factory=dict)
    lines: Mapping[tuple[str, str], SectionRow] = field(default_factory=dict)
    """By their `from` and `to`."""
    tracks: Mapping[str, list[TrackRow]] = field(default_factory=dict)
    """By section, which may be one that is only inferred."""
    notes: Collection[str] = ()

    @classmethod
    def of(cls, sections: Sequence[SectionRow], tracks: Sequence[TrackRow]) -> Self:
        by_section = defaultdict(list)
        for track in tracks:
            by_section[track.section].append(track)
        places = {row.id: row for row in sections if row.type != "line"}
        lines = {(s.from_place, s.to_place): s for s in sections if s.from_place and s.to_place}
        return cls(places=places, lines=lines, tracks=dict(by_section))

    def lines_between(self, a: str, b: str) -> list[SectionRow]:
        return [self.lines[ends] for ends in ((a, b), (b, a)) if ends in self.lines]

    def require_places(self, of_data: Collection[str]) -> None:
        """A layout under other ids than the data's would be passed over without a word."""
        ends = {place for line in self.lines for place in line}
        if (ends or self.places) and {*ends, *self.places}.isdisjoint(of_data):
            raise InputError(
                f"{self.origin}: none of its places is in the data, whose ids are such as "
                f"{', '.join(sorted(of_data)[:3])}; use the same ids"
            )
        self._require(ends, {*of_data, *self.places}, "a line ends at")

    def require_sections(self, laid: Collection[str]) -> None:
        self._require(self.tracks, laid, "there are tracks of")

    def _require(self, names: Collection[str], choices: Collection[str], what: str) -> None:
        if unknown := sorted(name for name in names if name not in choices):
            raise InputError(
                *(
                    f"{self.origin}: {what} {name!r}, which is neither in its sections.csv nor "
                    f"in the data{suggestion(name, choices)}"
                    for name in unknown[:20]
                )
            )


def read_layout(folder: Path) -> KnownLayout:
    findings = Findings()
    sections, tracks = load_layout(folder, findings)
    read = f"Taken from {folder}: {count(len(sections), 'section')}, {count(len(tracks), 'track')}."
    return replace(
        KnownLayout.of(sections, tracks), origin=str(folder), notes=[read, *findings.notes]
    )
