"""A train as the API tells of it."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from turnout import wording
from turnout.contracts.desk import TrainCall, TrainDetail, TrainSummary
from turnout.contracts.problem import Action
from turnout_gateway.network import Network
from turnout_gateway.state.board import Board
from turnout_gateway.state.trains import Train
from turnout_gateway.words import whereabouts


def train_summary(train: Train, network: Network) -> TrainSummary:
    zone = ZoneInfo(network.railway.config.time_zone)
    calls = [call for call in train.calls if call.state != "cancelled"] or train.calls
    first, last = calls[0], calls[-1]
    return TrainSummary(
        id=train.id,
        number=train.number,
        category=train.category,
        state=train.state,
        origin=network.name(first.place),
        destination=network.name(last.place),
        departure=datetime.fromtimestamp(first.departure, zone),
        arrival=datetime.fromtimestamp(last.arrival, zone),
        published_arrival=last.published and datetime.fromtimestamp(last.published[0], zone),
        delay_s=round(train.delay_s),
        position=whereabouts(train, network.name),
        cause=train.cause,
        unscheduled=train.unscheduled,
        diverted=train.diverted,
    )


def train_detail(train: Train, board: Board) -> TrainDetail:
    timetable = board.timetable
    network = timetable.network
    return TrainDetail(
        **dict(train_summary(train, network)),
        calls=list(_calls(train, network)),
        length_m=timetable.length_m(train.id),
        locomotives=list(train.locomotives) or timetable.rostered(train.id),
        load=timetable.load(train),
        conflict=_conflict(train, board),
        instructions=sorted(_instructions(train, board), key=_due),
        disruptions=[
            d for d in board.disruptions() if d.train == train.id and d.state != "cleared"
        ],
    )


def _calls(train: Train, network: Network) -> Iterator[TrainCall]:
    zone = ZoneInfo(network.railway.config.time_zone)

    def time(seconds: float | None, applies: bool) -> datetime | None:
        return datetime.fromtimestamp(seconds, zone) if seconds and applies else None

    for index, call in enumerate(train.calls):
        arrives, departs, runs = index > 0, index < len(train.calls) - 1, call.state != "cancelled"
        published_arrival, published_departure = call.published or (None, None)
        yield TrainCall(
            place=call.place,
            name=network.name(call.place),
            arrival=time(call.arrival, arrives and runs),
            departure=time(call.departure, departs and runs),
            published_arrival=time(published_arrival, arrives),
            published_departure=time(published_departure, departs),
            track=call.track,
            stop=call.stop,
            state=call.state,
        )


def _conflict(train: Train, board: Board) -> str | None:
    if train.conflict is None or train.conflict.time.timestamp() < board.present:
        return None
    network, conflict = board.timetable.network, train.conflict
    zone = ZoneInfo(network.railway.config.time_zone)
    time = wording.clock(
        conflict.time.astimezone(zone), datetime.fromtimestamp(board.present, zone)
    )
    other = board.traffic.number(conflict.other_train)
    return f"It and {other} will both need {network.name(conflict.section)} at {time}"


def _instructions(train: Train, board: Board) -> Iterator[Action]:
    """A locomotive plan may name the train by its number, which the runs of other days share."""
    start, end = train.period
    for plan in board.plans():
        case = board.case(plan.id) if plan.state == "in_force" else None
        for action in case.plan.open().actions if case and case.plan else ():
            that_day = action.time is None or start - 6 * 3600 <= _due(action) <= end + 6 * 3600
            if action.train == train.id or (action.train == train.number and that_day):
                yield action


def _due(action: Action) -> float:
    return action.time.timestamp() if action.time else 0
