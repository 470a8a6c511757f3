"""Which areas an input goes to. An area passes over what turns out not to concern it."""

from turnout.contracts.events import Answer, Decision, PlanState
from turnout.contracts.feeds import (
    Change,
    ClockTick,
    FeedEvent,
    LocomotiveStatus,
    PathRequest,
    Schedule,
    SectionStatus,
    TableChange,
    TrainPosition,
    WarehouseStatus,
    YardStatus,
)
from turnout.railway.calendars import split_id
from turnout_detector.core.railway.areas import Areas
from turnout_detector.core.railway.network import Network

Input = FeedEvent | ClockTick | Answer | Decision | PlanState


class Routing:
    def __init__(self, network: Network, areas: Areas) -> None:
        self._areas = areas
        self._area_of = network.area_of
        self._changed: set[str] = set()
        self._numbers = {train.id: (train.number,) for train in network.railway.trains}
        self._home = {
            (kind, row.id): areas.coordinator(row.place)
            for kind, rows in (
                (WarehouseStatus, network.railway.warehouses),
                (LocomotiveStatus, network.railway.locomotives),
            )
            for row in rows
        }

    def route(self, event: Input) -> tuple[str, ...]:
        """What the railway folder does not know may have been added since, and goes to all."""
        every = self._areas.names
        if len(every) == 1:
            return every
        match event:
            case TrainPosition():
                return self._of_position(event)
            case SectionStatus():
                return self._of_section(event.section)
            case YardStatus():
                return self._of_section(event.yard)
            case WarehouseStatus() if home := self._home.get((WarehouseStatus, event.warehouse)):
                return (home,)
            case LocomotiveStatus() if home := self._home.get((LocomotiveStatus, event.locomotive)):
                return (home,)
            case PathRequest():
                return (self._area_of.get(event.from_place, every[0]),)
            case Schedule() | TableChange():
                self.learn(event)
            case PlanState() if event.schedules:
                for schedule in event.schedules:
                    self.learn(schedule)
            case Answer() | Decision() | PlanState():
                return self._of_plan(event)
        return every

    def learn(self, change: Change) -> None:
        """A train that has changed may now concern any area, so its reports go to all."""
        names: list[str | None] = []
        if isinstance(change, Schedule):
            names = [change.train, change.number, *(call.number for call in change.calls)]
        elif change.table in ("rosters", "lots"):
            names = [change.id, *self._numbers.get(split_id(change.id)[0], ())]
        known = (split_id(name)[0] for name in names if name)
        self._changed.update(name for name in known if name in self._areas.of_train)

    def _of_position(self, event: TrainPosition) -> tuple[str, ...]:
        areas, around = self._areas, self._areas.around.get(event.place)
        if around is None:
            return areas.names[:1]
        train = event.train if event.train in areas.of_train else split_id(event.train)[0]
        audience = areas.of_train.get(train)
        if audience is None or train in self._changed:
            return areas.names
        if len(around) == 1 and around[0] in audience:
            return audience
        return tuple(dict.fromkeys(audience + around))

    def _of_section(self, section: str) -> tuple[str, ...]:
        """A train's forecast and a new train's path both reach beyond the area that makes them."""
        return self._areas.group[self._area_of.get(section, self._areas.names[0])]

    def _of_plan(self, event: Answer | Decision | PlanState) -> tuple[str, ...]:
        owner = self._areas.of_plan(event.request if isinstance(event, Answer) else event.plan)
        if owner is None:
            return self._areas.names[:1]
        if isinstance(event, Decision):
            return (owner,)
        is_shared = event.kind == "timetable" or (isinstance(event, PlanState) and event.routes)
        return self._areas.group[owner] if is_shared else (owner,)
