"""A railway's runs and rows on any day, with its calendars worked out only when they are needed."""

from dataclasses import replace
from typing import Any

from turnout.contracts.schedules import TableName
from turnout.railway import dating
from turnout.railway.calendars import DAY_S, is_time_of_day, seconds
from turnout.railway.layout import Layout
from turnout.railway.model import Railway, Run
from turnout.railway.rosters import LOOK_AROUND_S, Duty, rolled
from turnout.railway.rows import (
    ConnectionRow,
    DeadheadRow,
    DutyRow,
    LocomotiveRow,
    LotRow,
    ShiftRow,
    ShipmentRow,
    TrainRow,
)
from turnout.railway.runs import Runs
from turnout.railway.subjects import SUBJECTS, Rows, by_subject
from turnout.railway.timeline import Span


class Contents:
    """The look-ups of a `Catalogue`. Every row that they give is dated, and times are epoch
    seconds. A window runs from `start` until just before `end`."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        """Its settings, layout, yards, warehouses, prices and locomotives follow the changes."""
        self.layout = Layout(railway)
        self.runs = Runs(railway)
        self.zone = self.runs.zone
        self.tables: dict[TableName, Rows[Any]] = {
            table: Rows(by_subject(railway, table)) for table in SUBJECTS
        }

    def run(self, name: str) -> Run | None:
        return self.runs.run(name)

    def span(self, name: str) -> Span | None:
        """A run's times and ends, which are much cheaper than its calls."""
        return self.runs.span(name)

    def spans_starting(self, start: int, end: int) -> list[Span]:
        return self.runs.starting(start, end)

    def spans_during(self, start: int, end: int) -> list[Span]:
        """The runs that are under way at some time in a window, in the order of departure."""
        return self.runs.during(start, end)

    def spans_named(self, number: str, start: int, end: int) -> list[Span]:
        """Those of them that have this id, recurring train or number, at any of their calls."""
        return self.runs.named(number, start, end - 1)

    def runs_starting(self, start: int, end: int) -> list[Run]:
        return [run for span in self.runs.starting(start, end) if (run := self.run(span.id))]

    def coupled_to(self, name: str) -> list[Run]:
        return self.runs.followers(name)

    @property
    def longest_s(self) -> int:
        """No run takes longer."""
        return self.runs.longest_s

    @property
    def begins(self) -> int | None:
        """The first departure, or None if some train has always run."""
        return self.runs.extent()[0]

    @property
    def ends(self) -> int | None:
        """The last arrival, or None if some train runs for ever."""
        return self.runs.extent()[1]

    def lots(self, run: str) -> list[LotRow]:
        lots = dating.of_run(self.tables["lots"], "train", run, self.runs)
        return [lot for lot in lots if self.tables["warehouses"].of(lot.warehouse)]

    def hauling(self, run: str) -> list[DutyRow]:
        """The duties of the locomotives that are rostered for a run."""
        duties = dating.of_run(self.tables["rosters"], "train", run, self.runs)
        return [duty for duty in duties if self.tables["locomotives"].of(duty.locomotive)][:2]

    def connections_to(self, run: str) -> list[ConnectionRow]:
        return dating.connections_to(self.tables["connections"], run, self.runs)

    def connections_from(self, run: str) -> list[ConnectionRow]:
        return dating.connections_from(self.tables["connections"], run, self.runs)

    def shipment(self, name: str) -> ShipmentRow | None:
        return dating.named(self.tables["shipments"], name, self.zone)

    def shipments(self, start: int, end: int) -> list[ShipmentRow]:
        """Those that are ready before `end`, and due at `start` or later."""
        return dating.named_during(self.tables["shipments"], "ready", "due", start, end, self.zone)

    def deadhead(self, name: str) -> DeadheadRow | None:
        return dating.named(self.tables["deadheads"], name, self.zone)

    def deadheads(self, start: int, end: int) -> list[DeadheadRow]:
        table = self.tables["deadheads"]
        return dating.named_during(table, "departure", "arrival", start, end, self.zone)

    def shifts(self, start: int, end: int) -> list[ShiftRow]:
        """A dated shift takes the place of the recurring ones that it overlaps."""
        pairs = list(dating.during(self.tables["depots"], "start", "end", start, end, self.zone))
        kept: list[ShiftRow] = []
        for _, shift in sorted(pairs, key=lambda pair: pair[0].recurs):
            others = (other for other in kept if other.place == shift.place)
            if not any(other.start < shift.end and shift.start < other.end for other in others):
                kept.append(shift)
        return kept

    def duties(self, locomotive: str, start: int, end: int) -> list[Duty]:
        """The runs and inspections of a locomotive that start in a window, in order."""
        rows = self.tables["inspections"].of(locomotive)
        inspections = dating.during(rows, "inspection", "inspection", start, end, self.zone)
        duties = [Duty(seconds(row.inspection), row, None) for _, row in inspections]
        trains = {row.train for row in self.tables["rosters"].where("locomotive", locomotive)}
        for span in {span for train in trains for span in self.runs.of_train(train, start, end)}:
            if start <= span.start < end:
                hauling = (row for row in self.hauling(span.id) if row.locomotive == locomotive)
                duties += [Duty(span.start, row, span) for row in hauling]
        return sorted(duties, key=lambda duty: (duty.start, duty.row.train or ""))

    def locomotive(self, name: str, start: int, end: int) -> LocomotiveRow | None:
        """A locomotive for the `duties` of a window: where it is before them, and its handover."""
        row: LocomotiveRow | None = next(iter(self.tables["locomotives"].of(name)), None)
        if row is None:
            return None
        around = self.duties(name, start - LOOK_AROUND_S, end + LOOK_AROUND_S)
        if self._has_an_end(row):
            # Its row holds, once the duties outside the window are allowed for.
            before = any(duty.start < start for duty in around)
            after = any(duty.run and duty.start >= end for duty in around)
            moved = rolled(row, around, (start, end), self._inspection_s, self.zone)
            columns = ("place", "ready", "last_inspection") * before
            columns += ("handover_place", "handover_time", "next_inspection") * after
            return row.replace(**{column: getattr(moved, column) for column in columns})
        return rolled(row, around, (start, end), self._inspection_s, self.zone)

    def dated(self, start: int, end: int, *, all_runs: bool = True) -> Railway:
        """The railway of a window, with no calendar: the runs that start in it, and their rows.

        Without `all_runs` it has only the runs that have lots or a locomotive, or carry shipments.
        """
        names = [
            span.id for span in self.runs.starting(start, end) if all_runs or self._works(span)
        ]
        runs = [run for name in names if (run := self.run(name))]
        held, fleet = set(names), [row.id for row in self.railway.locomotives]
        return replace(
            self.railway,
            trains=[run.train if run.train.coupled_to in held else _uncoupled(run) for run in runs],
            timetable=[call for run in runs for call in run.calls],
            lots=[lot for name in names for lot in self.lots(name)],
            connections=[c for n in names for c in self.connections_to(n) if c.from_train in held],
            shipments=self.shipments(start, end),
            deadheads=self.deadheads(start, end),
            depots=self.shifts(start, end + DAY_S),
            locomotives=[row for name in fleet if (row := self.locomotive(name, start, end))],
            rosters=[duty.row for name in fleet for duty in self.duties(name, start, end)],
        )

    def _works(self, span: Span) -> bool:
        outline = self.runs.outline_of_run(span.id)
        carries = outline is not None and outline.train.capacity_cars is not None
        return carries or bool(self.lots(span.id) or self.hauling(span.id))

    def _has_an_end(self, row: LocomotiveRow) -> bool:
        trains = (duty.train for duty in self.tables["rosters"].where("locomotive", row.id))
        outlines = filter(None, map(self.runs.outline, trains))
        recurs = any(outline.train.recurs for outline in outlines)
        return not recurs and not is_time_of_day(row.handover_time)

    def _inspection_s(self, place: str) -> int:
        return max((shift.inspection_s for shift in self.tables["depots"].of(place)), default=0)


def _uncoupled(run: Run) -> TrainRow:
    train = run.train
    is_coupled = train.coupled_to or train.joins_at or train.splits_at
    return train.replace(coupled_to=None, joins_at=None, splits_at=None) if is_coupled else train
