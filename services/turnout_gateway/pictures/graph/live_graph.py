"""The graph of the running railway: every train's past, forecast and published path."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import lru_cache, partial

from turnout.contracts.events import Disruption
from turnout_gateway.network import Network, Territory
from turnout_gateway.pictures.canvas import shortened
from turnout_gateway.pictures.frame import Window
from turnout_gateway.pictures.graph.drawing import TrainGraph
from turnout_gateway.pictures.graph.marks import Line, Path, Piece, Sign, along, is_upward
from turnout_gateway.pictures.graph.plan_marks import PlanMarks
from turnout_gateway.pictures.graph.planned import PlannedTrain
from turnout_gateway.pictures.graph.railway_axis import RailwayAxis, axis_of
from turnout_gateway.pictures.outages import outages_of
from turnout_gateway.state.trains import Call, Train
from turnout_gateway.words import OFF_TIME_S, train_details, train_label

_HOUR_S = 3600
_TRAINS_IN_VIEW = 24
_BUSY_HOURS = 16
_REACH_S = 12 * _HOUR_S


def first_view(network: Network, now: float, share: float = 1) -> tuple[float, float]:
    """The busier the railway, the shorter the period, so that its paths can be told apart."""
    trains_an_hour = max(network.busiest_trains_a_day, 1) / _BUSY_HOURS
    span_s = share * min(max(_TRAINS_IN_VIEW / trains_an_hour, 0.75), 4) * _HOUR_S
    minute = now // 60 * 60
    return minute - span_s / 4, minute + span_s * 3 / 4


class LiveGraph(TrainGraph):
    """With `plan`, the trains that it changes have its paths in place of their forecasts,
    unless it is `in_force`: the forecasts then follow it already, and are newer."""

    def __init__(
        self,
        network: Network,
        territory: Territory,
        now: float,
        trains: Sequence[Train],
        disruptions: Sequence[Disruption] = (),
        plan: PlanMarks | None = None,
        in_force: bool = False,
    ) -> None:
        super().__init__(network.railway.config.time_zone, None)
        self._network = network
        self._axis = axis = axis_of(network, territory)
        self.title, self.now = territory.name, now
        self.rows, self.gaps, self.categories = axis.rows, axis.gaps, network.categories
        self.extent = Window(now - _REACH_S, now + _REACH_S, -0.6, axis.depth + 0.6)
        self.focus = first_view(network, now)
        here = [t for t in trains if any(call.place in territory.places for call in t.calls)]
        paths = {train.id: _path(network, axis, train) for train in here}
        late_s = {train.id: abs(train.delay_s) for train in here}
        self.outages = [
            outage._replace(spans=axis.spans(outage.section))
            for outage in outages_of(network, disruptions)
            if axis.spans(outage.section)
        ]
        self.signs = list(self._conflicts(trains)) if plan is None or in_force else []
        if plan:
            self._lay_over(paths, plan, {t.id for t in here if in_force and t.forecast_at})
        self.paths = sorted(paths.values(), key=lambda p: (p.bold, late_s.get(p.train, 0)))

    def _conflicts(self, trains: Sequence[Train]) -> Iterator[Sign]:
        numbers = {train.id: train.number for train in trains}
        conflicts = {
            (frozenset((train.id, one.other_train)), one.section): (train, one)
            for train in trains
            if (one := train.conflict) and one.time.timestamp() >= (self.now or 0)
        }
        for train, conflict in conflicts.values():
            other = numbers.get(conflict.other_train, conflict.other_train)
            title = f"{train.number} and {other} will both need "
            title += self._network.name(conflict.section)
            time = conflict.time.timestamp()
            for span in self._axis.spans(conflict.section)[:1]:
                yield Sign("conflict", f"conflict:{title}", time, sum(span) / 2, title)

    def _lay_over(self, paths: dict[str, Path], plan: PlanMarks, following: set[str]) -> None:
        for name, train in plan.trains.items():
            if name not in paths and train.proposed:  # Such as an extra train that wants a path.
                paths[name] = replace(_planned_path(self._axis, train), bold=True)
            elif name in paths and train.changed and (train.proposed or train.cancelled):
                planned = _planned_path(self._axis, train)
                if name in following:
                    paths[name] = replace(
                        paths[name], holds=planned.holds, wrong_line=planned.wrong_line
                    )
                else:
                    paths[name] = _with_plan(paths[name], planned, train)
        coming = (sign for sign in plan.signs(self._axis) if sign.time >= (self.now or 0) - 60)
        self.signs = [*coming, *self.signs]


class DayGraph(LiveGraph):
    """The published timetable of a period."""

    def __init__(
        self,
        network: Network,
        territory: Territory,
        start: datetime,
        end: datetime,
        trains: Sequence[Train],
    ) -> None:
        super().__init__(network, territory, start.timestamp(), trains)
        self.now = None
        self.paths = [path for path in self.paths if path.ahead]
        times = [time for path in self.paths for line in path.ahead for time, _ in line]
        first = max(min(times, default=0), start.timestamp())
        self.focus = first - 600, min(max(times, default=1e12), end.timestamp()) + 600
        self.ahead_means = "published"


@lru_cache(maxsize=1500)
def _path(network: Network, axis: RailwayAxis, train: Train) -> Path:
    live = [call for call in train.calls if call.state != "cancelled"]
    pieces, times = _trace(axis, live), [time for call in live for time in call[1:3]]
    been = [i for i, call in enumerate(live) if call.state in ("arrived", "departed")]
    step: float = 2 * been[-1] + (live[been[-1]].state == "departed") if been else 0
    actual, ahead = along(pieces, times, 0, step), along(pieces, times, step)
    if train.between and 0 < train.between[1] < 1 and step + 1 < len(times):
        actual, ahead = _split_on_line(pieces, times, int(step), *train.between)
    stopped = train.state in ("cancelled", "removed")
    published = [call for call in train.calls if call.published]
    off_s = max((abs(c.arrival - c.published[0]) for c in published if c.published), default=0)
    differs = off_s >= 60 or train.diverted or stopped or len(live) < len(train.calls)
    booked = [time for call in published for time in call.published or ()]
    return Path(
        train.id,
        shortened(train_label(train), 150),
        train.category,
        partial(train_details, train, network.name),
        bold=abs(train.delay_s) >= OFF_TIME_S or train.diverted or train.unscheduled,
        running=train.state == "running" and any(p[0][0] <= step <= p[-1][0] for p in pieces),
        upward=is_upward(pieces),
        actual=actual,
        ahead=[] if stopped else ahead,
        published=along(_trace(axis, published), booked) if differs else [],
    )


def _trace(axis: RailwayAxis, calls: Sequence[Call]) -> list[Piece]:
    """Steps are a stay at each call, with a line between each and the next."""
    return axis.trace([name for call in calls for name in (call.place, "")][:-1])


def _split_on_line(
    pieces: list[Piece], times: list[float], step: int, time: float, fraction: float
) -> tuple[list[Line], list[Line]]:
    """The paths behind and ahead of a train that is reported part of the way along a line."""
    behind, ahead = list(times), list(times)
    behind[step + 1] = times[step] + (time - times[step]) / fraction
    ahead[step + 1] = max(times[step + 1], time)
    ahead[step] = (time - fraction * ahead[step + 1]) / (1 - fraction)
    return along(pieces, behind, 0, step + fraction), along(pieces, ahead, step + fraction)


@lru_cache(maxsize=600)
def _planned_path(axis: RailwayAxis, train: PlannedTrain) -> Path:
    return train.path(axis)


def _with_plan(live: Path, planned: Path, train: PlannedTrain) -> Path:
    """The label keeps the train's one delay. What the plan makes of it is in the details."""

    def details(clock: Callable[[float], str]) -> list[str]:
        return [*live.details(clock), *train.plan_details(clock)]

    since = live.actual[-1][-1][0] if live.actual else 0
    ahead = [[corner for corner in line if corner[0] >= since] for line in planned.ahead]
    return replace(
        live,
        label=planned.label if train.cancelled else live.label,
        details=details,
        bold=live.bold
        or bool(planned.holds or planned.wrong_line)
        or train.diverted
        or train.cancelled,
        planned=True,
        ahead=[line for line in ahead if len(line) > 1],
        published=live.published or planned.published,
        forecast=live.ahead,
        holds=planned.holds,
        wrong_line=planned.wrong_line,
    )
