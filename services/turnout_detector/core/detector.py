"""The detector: one input and an area's state in, disruptions, requests and plan states out."""

from collections.abc import Callable, Iterable
from datetime import datetime
from weakref import WeakValueDictionary

from turnout.contracts.events import Answer, Decision, Disruption, PlanState
from turnout.contracts.feeds import (
    Change,
    ClockTick,
    FeedEvent,
    LocomotiveStatus,
    PathRequest,
    ScheduleEvent,
    SectionStatus,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout.contracts.forecasts import TrainForecast
from turnout.errors import InputError
from turnout.railway.catalogue import Catalogue
from turnout.railway.model import Railway
from turnout_detector.core import forecasts
from turnout_detector.core.area import AreaState, Output, Unmatched
from turnout_detector.core.detection import (
    changes,
    conflicts,
    departures,
    feed,
    locomotives,
    outages,
    resources,
    retention,
    timetable,
    trains,
    warehouses,
    yards,
)
from turnout_detector.core.feeds import statuses, watermark
from turnout_detector.core.feeds.positions import for_portions, take_position
from turnout_detector.core.feeds.watermark import Admitted, Reading
from turnout_detector.core.planning import decisions, lifecycle, neighbours, path_requests, requests
from turnout_detector.core.railway.areas import Areas
from turnout_detector.core.railway.catalogue import RunCatalogue
from turnout_detector.core.railway.network import Network
from turnout_detector.core.railway.routes import Route, seconds
from turnout_detector.core.railway.spans import DAY_S
from turnout_detector.core.routing import Input, Routing
from turnout_detector.core.state import reconcile, stored
from turnout_detector.core.state.disruptions import FEED
from turnout_detector.core.state.timers import Rule

_RULES: dict[Rule, Callable[[AreaState, str], object]] = {
    "timetable": timetable.judge,
    "timetable_end": timetable.report_end,
    "resources": resources.reload,
    "feed": feed.judge,
    "section": outages.judge,
    "yard": yards.judge,
    "departures": departures.judge,
    "train": trains.judge,
    "conflict": conflicts.reconsider,
    "warehouse": warehouses.judge,
    "locomotive": locomotives.judge,
    "forget": retention.forget,
    "path": path_requests.review,
    "plan": lifecycle.review,
    "request": requests.ask,
}


class RuleFailed(Exception):
    """A fault in a rule that ran on its timer, for which the input at hand is not to blame."""

    def __init__(self, rule: Rule, subject: str) -> None:
        super().__init__(f"the rule for {rule} {subject}".strip())
        self.rule, self.subject = rule, subject


class Detector:
    """Pure and deterministic: no clock, no I/O, and time moves only with reports and ticks."""

    def __init__(self, railway: Railway) -> None:
        self._tables = Catalogue(railway)
        self._network = Network(self._tables)
        self._areas = Areas(self._network)
        self._routes: WeakValueDictionary[str, Route] = WeakValueDictionary()
        routing = Routing(self._network, self._areas)
        self.route, self.learn = routing.route, routing.learn
        self.settle_s = railway.config.thresholds.settle_s
        """How far past the last report a tick must go for all that it set off to come out."""

    def new_state(self, area: str, changes: Iterable[Change] = ()) -> AreaState:
        """`changes` are those that were accepted before this area had a state."""
        return self._area(stored.StoredState(area, changes=[c.model_dump_json() for c in changes]))

    def step(self, area: AreaState, event: Input, received: int = 0) -> list[Output]:
        """Update `area` in place, and return what is to be published.

        In a live system, `received` is the wall time at which a feed's event came.
        """
        if isinstance(event, ClockTick):
            _tick(area, event, received)
        elif isinstance(event, Answer | Decision | PlanState):
            _take_plan_event(area, event)
            if area.now:
                _advance(area, area.now)
        elif isinstance(event, ScheduleEvent):
            _take_schedule_event(area, event, received)
        elif unknown := statuses.unknown_name(area, event):
            area.outputs.append(unknown)
        else:
            _take_all(area, watermark.admit(area.clock, event, received, area.horizon))
        outputs = area.outputs[:]
        area.outputs.clear()
        return outputs

    def now(self, area: AreaState) -> datetime | None:
        """The time of the newest report that is believed. Ticks do not move it."""
        return area.network.time(area.clock.latest) if area.clock.latest else None

    def reading(self, area: AreaState) -> Reading:
        """What a live system needs to know in order to tick."""
        clock, leap = area.clock, watermark.credible_leap(area.clock, area.horizon)
        return Reading(
            clock.now, clock.latest, clock.on_wall, area.timers.next_time(), bool(clock.held), leap
        )

    def open_disruptions(self, area: AreaState) -> list[Disruption]:
        """Those that this area has published."""
        return [known.disruption for known in area.disruptions.open.values() if known.ours]

    def forecasts(self, area: AreaState) -> list[TrainForecast]:
        """Those that have changed since this was last asked. They are no part of the state."""
        return forecasts.changed(area)

    def dump(self, area: AreaState) -> bytes:
        area.stored.changes = area.runs.tables.dump()
        return stored.dump(area.stored)

    def load(self, data: bytes) -> AreaState:
        """What the state holds of things that the railway no longer has is dropped."""
        return self._area(stored.load(data, self._published_places))

    def _published_places(self, name: str) -> list[str]:
        run = self._tables.run(name)
        return [call.place for call in run.calls] if run else []

    def _area(self, state: stored.StoredState) -> AreaState:
        if state.area not in self._areas.names:
            raise InputError(f"detector state: the railway has no area {state.area!r}")
        tables, unscheduled = self._tables.fork(state.changes), state.facts.unscheduled
        network = self._network if tables.railway is self._tables.railway else Network(tables)
        runs = RunCatalogue(state.area, self._areas, network, tables, unscheduled, self._routes)
        gone = reconcile.with_runs(state, runs)
        area = AreaState(runs, self._areas, state)
        for key in gone + reconcile.with_resources(state, area.resources):
            area.disruptions.clear(key, "It is no longer part of the railway")
        area.index_rosters()
        return area


def _tick(area: AreaState, tick: ClockTick, received: int) -> None:
    time = seconds(tick.time)
    if received and not watermark.believes_tick(area.clock, time, received):
        text = f"nothing bears out a clock tick of {tick.time.isoformat()}"
        area.outputs.append(Unmatched("ahead_of_clock", text))
        return
    if area.clock.held and time >= area.clock.now:
        _take_all(area, watermark.release(area.clock, time))
    _advance(area, time)


def _take_schedule_event(area: AreaState, event: ScheduleEvent, received: int) -> None:
    """It is stamped by whoever made it, so it may start the clock but never moves it."""
    if not area.now and getattr(event, "edition", None) is None:
        time, ends = min(seconds(event.time), received or 2**62), area.runs.tables.ends
        if ends is None or time <= ends + DAY_S or isinstance(event, PathRequest):
            _advance(area, time)
    if isinstance(event, PathRequest):
        path_requests.take(area, event)
    else:
        changes.take(area, event)
    if area.now:
        _advance(area, area.now)


def _advance(area: AreaState, time: int) -> None:
    """Move the clock on, and run each timer on the way at its own time."""
    clock, timers, start = area.clock, area.timers, area.clock.now
    if not start:
        clock.now = start = time
        timetable.judge(area, "")
    while (due := timers.next_time()) is not None and due <= max(time, clock.now):
        # Rules that repeat need not be taken through all of a gap of months.
        clock.now = max(clock.now, due if due < start + DAY_S else max(due, time - DAY_S))
        rule, subject = timers.pop()
        try:
            _RULES[rule](area, subject)
        except Exception as error:
            raise RuleFailed(rule, subject) from error
    if time > clock.now:
        clock.now = time


def _take_all(area: AreaState, reports: Iterable[Admitted]) -> None:
    for admitted in reports:
        _advance(area, admitted.time)
        if admitted.time > area.clock.latest:
            area.clock.latest = admitted.time
        if admitted.fast_s > watermark.TOLERANCE_S:
            area.outputs.append(_too_fast(area, admitted))
        if _take(area, admitted.report, admitted):
            lifecycle.notice_news(area)


def _take(area: AreaState, report: FeedEvent, admitted: Admitted) -> bool:
    """Keep a report's fact and run the rules about its subject. Return whether it was news."""
    if isinstance(report, TrainPosition):
        news = take_position(area, report, admitted)
        if FEED in area.disruptions.open or not area.timers.is_set("feed", ""):
            feed.judge(area, "")
        if news:
            trains.follow(area, news.run, rerouted=news.rerouted)
            for same in (
                list(for_portions(area, news.run, report)) if area.runs.has_couplings else ()
            ):
                _take(area, same, admitted)
        return news is not None
    match report:
        case SectionStatus() if statuses.take_section(area, report, admitted.time):
            rule = outages if report.section in area.network.tracks else yards
            rule.judge(area, report.section)
        case YardStatus() if statuses.take_yard(area, report, admitted.time):
            yards.judge(area, report.yard)
        case WarehouseStatus() if statuses.take_warehouse(area, report, admitted.time):
            warehouses.follow_room(area, report.warehouse)
        case LocomotiveStatus() if statuses.take_locomotive(area, report, admitted.time):
            locomotives.judge(area, report.locomotive)
        case _:
            return False
    return True


def _too_fast(area: AreaState, admitted: Admitted) -> Unmatched:
    report = admitted.report
    stamp, now = report.time.isoformat(), area.network.time(admitted.time).isoformat()
    text = f"a {report.type} report is stamped {stamp}, and came at {now}"
    return Unmatched("ahead_of_clock", text)


def _take_plan_event(area: AreaState, event: Answer | Decision | PlanState) -> None:
    if isinstance(event, Decision):
        decisions.take(area, event)
    elif isinstance(event, PlanState):
        if area.areas.of_plan(event.plan) == event.area != area.name:
            neighbours.take_state(area, event)
    elif event.final and not event.what_if and (owner := area.areas.of_plan(event.request)):
        if event.request in area.stored.path_offers:
            path_requests.take_answer(area, event)
        elif owner == area.name:
            lifecycle.take_answer(area, event)
        else:
            neighbours.take_answer(area, event, owner)
