"""What an importer assumes where the data is silent."""

from fnmatch import fnmatchcase
from pathlib import Path

from pydantic import Field

from turnout.railway.config import Settings
from turnout_feeds.importing.journeys import Place


class Assumptions(Settings):
    """The `[layout]` table of a mapping, and the options that override it."""

    line_tracks: int = Field(default=2, ge=1, le=20)
    station_tracks: int = Field(default=3, ge=1, le=100)
    headway_s: int | None = Field(default=None, ge=60, le=86400)
    """How closely trains can follow on every line. Without it, each line's timetable tells."""
    folder: Path | None = None
    """Holds a `sections.csv` or `tracks.csv` whose rows win over what is inferred."""
    yards: list[str] = Field(default_factory=list)
    """Ids or names of the places that are yards; `*` stands for any text."""
    running_margin: float = Field(default=0.05, ge=0, lt=1)
    """The share of a planned running time that a late train can make up."""

    def is_yard(self, place: Place) -> bool:
        names = place.id.casefold(), place.label.casefold()
        return any(fnmatchcase(name, yard.casefold()) for yard in self.yards for name in names)
