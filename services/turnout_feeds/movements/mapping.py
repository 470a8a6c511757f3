"""A mapping file: where a log or a live feed holds what."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from turnout.contracts.base import Id, ZoneName
from turnout.errors import InputError
from turnout.files import Conventions, Findings
from turnout.files.settings import read_settings
from turnout.railway.config import Settings
from turnout_feeds.importing import Assumptions
from turnout_feeds.movements.paths import LONGEST, compiled

Times = tuple[str | None, str | None, str | None]
"""The columns of an event's planned, actual and forecast time."""

_BUNDLED = Path(__file__).parent / "mappings"


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _valid_path(text: str) -> str:
    return compiled(text).text


Column = Annotated[str, Field(min_length=1, max_length=LONGEST)]
"""A heading, or a path."""
PathText = Annotated[Column, AfterValidator(_valid_path)]
Paths = Annotated[list[PathText], BeforeValidator(_listed), Field(max_length=8)]


class Rows(Settings):
    """Where the rows are in a file or a message, and which of them count."""

    decoder: Literal["trust", "taf"] | None = None
    """Makes flat rows of a publisher's messages, before `path` and `where` apply."""
    path: Paths = Field(default_factory=list)
    """Steps from a record to its rows. A row also has the values of the objects around it."""
    where: PathText | None = None
    sheet: str | None = None


class Columns(Settings):
    """Where a row has each thing. A row is one event, or else one call with both of its."""

    run: Column
    place: Column
    event: Column | None = None
    planned: Column | None = None
    actual: Column | None = None
    forecast: Column | None = None
    planned_arrival: Column | None = None
    actual_arrival: Column | None = None
    forecast_arrival: Column | None = None
    planned_departure: Column | None = None
    actual_departure: Column | None = None
    forecast_departure: Column | None = None
    date: Column | None = None
    """The day on which the run starts."""
    reported: Column | None = None
    """When the row was sent. Of two rows about one event, the later holds."""
    number: Column | None = None
    timetable_id: Column | None = None
    """The train's id in the railway's timetable, if the feed's `run` is another."""
    category: Column | None = None
    length_m: Column | None = None
    place_name: Column | None = None
    latitude: Column | None = None
    longitude: Column | None = None
    stop: Column | None = None
    track: Column | None = None
    cancelled: Column | None = None
    next_place: Column | None = None
    """Where a cancellation ends, or where a train between two places is heading."""
    fraction: Column | None = None
    until: Column | None = None
    """The time before which the train cannot move on."""
    schedule: Column | None = None
    """Yes if the message holds the run's whole timetable, which a bridge then passes on."""
    cause: Annotated[list[Column], BeforeValidator(_listed)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        by_event = (self.event, self.planned, self.actual, self.forecast)
        if any(by_event) == any(map(any, self._by_call.values())) or (
            any(by_event) and not (self.event and (self.actual or self.planned))
        ):
            raise ValueError(
                "name either event, planned and actual (a row per event), or planned_arrival, "
                "actual_arrival, planned_departure and actual_departure (a row per call)"
            )
        return self

    @property
    def _by_call(self) -> dict[Literal["arrived", "departed"], Times]:
        return {
            "arrived": (self.planned_arrival, self.actual_arrival, self.forecast_arrival),
            "departed": (self.planned_departure, self.actual_departure, self.forecast_departure),
        }

    @property
    def shapes(self) -> list[tuple[Literal["arrived", "departed"] | None, Times]]:
        """The events of a row with the columns of their times. None is read from `event`."""
        if self.event:
            return [(None, (self.planned, self.actual, self.forecast))]
        return list(self._by_call.items())

    @property
    def times(self) -> list[str]:
        """The planned and actual ones."""
        return [name for _, times in self.shapes for name in times[:2] if name]

    @property
    def needed(self) -> list[str]:
        """Those without which the log would be misread."""
        return [name for name in (self.run, self.place, self.event, self.date, *self.times) if name]

    @property
    def named(self) -> dict[str, str]:
        """Each column with what it holds."""
        single = {text: what for what, text in self if isinstance(text, str)}
        return dict.fromkeys(self.cause, "cause") | single


class Values(Settings):
    """The log's words, in any letter case."""

    arrival: list[str] = Field(default=["arrival", "arrived", "arr", "a"])
    departure: list[str] = Field(default=["departure", "departed", "dep", "d"])
    passing: list[str] = Field(default=["pass", "passing", "passed", "p"])
    between: list[str] = Field(default=["between"])
    cancellation: list[str] = Field(default=["cancellation", "cancelled", "canceled"])
    reinstatement: list[str] = Field(default=["reinstatement", "reinstated"])
    removal: list[str] = Field(default=["removal", "removed"])
    forecast: list[str] = Field(default=["forecast"])
    empty: list[str] = Field(default_factory=list)
    categories: dict[str, Id] = Field(default_factory=dict)


class Places(Settings):
    """A table of the feed's codes for the railway's places."""

    codes: dict[str, Id] = Field(default_factory=dict)
    file: str | None = None
    """Relative to the mapping's folder."""
    path: Paths = Field(default_factory=list)
    code: Column = "code"
    place: Column = "place"
    name: Column = "name"
    unknown: Literal["keep", "skip", "refuse"] = "keep"
    """What becomes of a row whose code is not in the table."""


class ColumnMapping(Settings):
    format_version: Literal[1] = 1
    time_zone: ZoneName
    rows: Rows = Rows()
    columns: Columns
    values: Values = Values()
    places: Places = Places()
    files: Conventions = Conventions()
    layout: Assumptions = Assumptions()

    def with_places(self, file: Path | None) -> Self:
        """The same with this table of place codes, if there is one."""
        return self.replace(places=self.places.replace(file=str(file))) if file else self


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
    return mapping.with_places(path.parent / mapping.places.file if mapping.places.file else None)
