"""A railway: the reference data that its users own, with the look-ups that services need."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from turnout.railway.config import RailwayConfig
from turnout.railway.rows import (
    CallRow,
    ConnectionRow,
    DeadheadRow,
    DutyRow,
    LocomotiveRow,
    LotRow,
    PriceRow,
    SectionRow,
    ShiftRow,
    ShipmentRow,
    TrackRow,
    TrainRow,
    WarehouseRow,
    YardRow,
)

DEFAULT_AREA = "main"


@dataclass(frozen=True)
class Run:
    """One dated journey of a train, or the times of day of a train that recurs."""

    train: TrainRow
    calls: Sequence[CallRow]


@dataclass(frozen=True)
class Railway:
    """Each table's rows in file order. The tables of a problem that a user lacks are empty."""

    config: RailwayConfig = field(default_factory=RailwayConfig)
    sections: Sequence[SectionRow] = ()
    tracks: Sequence[TrackRow] = ()
    trains: Sequence[TrainRow] = ()
    timetable: Sequence[CallRow] = ()
    yards: Sequence[YardRow] = ()
    shipments: Sequence[ShipmentRow] = ()
    warehouses: Sequence[WarehouseRow] = ()
    prices: Sequence[PriceRow] = ()
    lots: Sequence[LotRow] = ()
    locomotives: Sequence[LocomotiveRow] = ()
    rosters: Sequence[DutyRow] = ()
    deadheads: Sequence[DeadheadRow] = ()
    depots: Sequence[ShiftRow] = ()
    connections: Sequence[ConnectionRow] = ()
    edition: int = field(default=0, compare=False)
    """In a running system: when it was first started with this folder, in epoch seconds."""

    @cached_property
    def section_by_id(self) -> dict[str, SectionRow]:
        return {section.id: section for section in self.sections}

    @cached_property
    def tracks_by_section(self) -> dict[str, list[TrackRow]]:
        tracks = defaultdict(list)
        for track in self.tracks:
            tracks[track.section].append(track)
        return dict(tracks)

    @cached_property
    def lines(self) -> dict[tuple[str, str], SectionRow]:
        """The line on which a train runs from one place to the next."""
        listed = {
            (s.from_place, s.to_place): s for s in self.sections if s.from_place and s.to_place
        }
        return {(b, a): line for (a, b), line in listed.items()} | listed

    @cached_property
    def runs(self) -> dict[str, Run]:
        """The dated runs. A `Catalogue` has those of the recurring trains too."""
        return {name: run for name, run in self._journeys.items() if not run.train.recurs}

    @cached_property
    def recurring(self) -> dict[str, Run]:
        """The trains that have a calendar, with times of day."""
        return {name: run for name, run in self._journeys.items() if run.train.recurs}

    @cached_property
    def _journeys(self) -> dict[str, Run]:
        calls = defaultdict(list)
        for call in self.timetable:
            calls[call.train].append(call)
        trains = {train.id: train for train in self.trains}
        return {run: Run(trains.get(run) or TrainRow(id=run), rows) for run, rows in calls.items()}

    @cached_property
    def areas(self) -> tuple[str, ...]:
        return tuple(self.config.areas) or (DEFAULT_AREA,)

    @cached_property
    def area_by_section(self) -> dict[str, str]:
        """A line lies in the area of its `from` place; an unlisted place in the first area."""
        listed = {place: area for area, places in self.config.areas.items() for place in places}
        return {s.id: listed.get(s.from_place or s.id, self.areas[0]) for s in self.sections}
