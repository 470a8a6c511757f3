"""A mapping file: which column of a movement log holds what."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from turnout.contracts.base import Id, ZoneName
from turnout.errors import InputError
from turnout.files import Conventions, Findings
from turnout.files.settings import read_settings
from turnout.railway.config import Settings
from turnout_feeds.importing import Assumptions

_BUNDLED = Path(__file__).parent / "mappings"


class Columns(Settings):
    """The log's heading for each thing. A row is one event, or else one call with both of its."""

    run: Id
    place: Id
    event: Id | None = None
    planned: Id | None = None
    actual: Id | None = None
    planned_arrival: Id | None = None
    actual_arrival: Id | None = None
    planned_departure: Id | None = None
    actual_departure: Id | None = None
    date: Id | None = None
    """The day on which the run starts, for logs whose times have no date."""
    number: Id | None = None
    category: Id | None = None
    place_name: Id | None = None
    latitude: Id | None = None
    longitude: Id | None = None
    stop: Id | None = None
    cause: list[Id] = Field(default_factory=list)

    @field_validator("cause", mode="before")
    @classmethod
    def _one_or_several(cls, headings: object) -> object:
        return [headings] if isinstance(headings, str) else headings

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        by_event = (self.event, self.planned, self.actual)
        by_call = (self.planned_arrival, self.planned_departure)
        if any(by_event) == any(by_call) or (any(by_event) and not all(by_event)):
            raise ValueError(
                "name either event, planned and actual (a row per event), or planned_arrival, "
                "actual_arrival, planned_departure and actual_departure (a row per call)"
            )
        return self

    @property
    def times(self) -> list[str]:
        arrivals = (self.planned_arrival, self.actual_arrival)
        departures = (self.planned_departure, self.actual_departure)
        return [name for name in (self.planned, self.actual, *arrivals, *departures) if name]

    @property
    def needed(self) -> list[str]:
        """Those without which the log would be misread."""
        return [name for name in (self.run, self.place, self.event, self.date, *self.times) if name]

    @property
    def helpful(self) -> list[str]:
        of_places = (self.place_name, self.latitude, self.longitude)
        named = (self.number, self.category, self.stop, *of_places, *self.cause)
        return [name for name in named if name and name not in self.needed]


class Values(Settings):
    """The log's words, in any letter case."""

    arrival: list[str] = Field(default=["arrival", "arrived", "arr", "a"])
    departure: list[str] = Field(default=["departure", "departed", "dep", "d"])
    passing: list[str] = Field(default=["pass", "passing", "passed", "p"])
    empty: list[str] = Field(default_factory=list)
    categories: dict[str, Id] = Field(default_factory=dict)


class ColumnMapping(Settings):
    format_version: Literal[1] = 1
    time_zone: ZoneName
    columns: Columns
    values: Values = Values()
    files: Conventions = Conventions()
    layout: Assumptions = Assumptions()


def bundled_mappings() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def load_mapping(name_or_file: str) -> ColumnMapping:
    bundled = bundled_mappings()
    path = Path(name_or_file)
    if not path.is_file() and name_or_file.casefold() in bundled:
        path = bundled[name_or_file.casefold()]
    if not path.exists():
        raise InputError(f"{path} is neither a file nor a bundled mapping ({', '.join(bundled)})")
    findings = Findings()
    mapping = read_settings(path, ColumnMapping, findings)
    findings.raise_errors()
    return mapping
