"""Putting an import's result on disk."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from statistics import median_low
from zoneinfo import ZoneInfo

from turnout.contracts.feeds import FeedEvent
from turnout.errors import InputError
from turnout.files import Findings
from turnout.railway import EVENTS_FILE, Railway, load_railway, save_railway, write_events
from turnout_feeds.importing.journeys import Place

NOTES_FILE = "import-notes.md"
_DAYS_SURVEYED = 14


@dataclass(frozen=True)
class Imported:
    railway: Railway
    events: Sequence[FeedEvent]
    notes: Sequence[str]
    """What was read, assumed, repaired and left out."""
    places: Mapping[str, Place] = field(default_factory=dict)
    """For a map of the network."""

    @property
    def busiest_day(self) -> date:
        """The first on which most runs start, of the first weeks of a calendar."""
        railway, zone = self.railway, ZoneInfo(self.railway.config.time_zone)
        starts = Counter(
            r.calls[0].departure.astimezone(zone).date() for r in railway.runs.values()
        )
        trains = [run.train for run in railway.recurring.values()]
        limited = [day for train in trains if (day := train.first_day) and day > date.min]
        first = median_low(limited) if limited else datetime.now(zone).date()
        for day in (first + timedelta(ahead) for ahead in range(_DAYS_SURVEYED)):
            starts[day] += sum(train.includes(day) for train in trains)
        return min(starts, key=lambda day: (-starts[day], day))


def refuse_to_overwrite(folder: Path) -> None:
    if folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder} is not empty; choose another --out, or add --force to replace its "
            "railway.toml, sections, tracks, trains, timetable, events and pictures"
        )


def write_folder(imported: Imported, folder: Path) -> None:
    """Write the files that an import makes, and leave the folder's others as they are."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; --out names a folder")
    # Staged, so that an import that fails leaves the user's folder untouched.
    with tempfile.TemporaryDirectory() as name:
        stage = Path(name)
        save_railway(imported.railway, stage)
        try:
            load_railway(stage, Findings())
        except InputError as error:
            problems = (problem.replace(name, "the import") for problem in error.problems)
            raise InputError(*problems, f"{folder} is not written") from None
        write_events(imported.events, stage / EVENTS_FILE)
        notes = "".join(f"- {note}\n" for note in imported.notes)
        (stage / NOTES_FILE).write_text(f"# Notes on this import\n\n{notes}", encoding="utf-8")
        folder.mkdir(parents=True, exist_ok=True)
        for file in stage.iterdir():
            shutil.copyfile(file, folder / file.name)
