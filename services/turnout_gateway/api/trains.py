"""Routes that tell of trains and of the network."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, HTTPException, Query

from turnout.contracts.api import Page
from turnout.contracts.desk import (
    Directory,
    SectionEntry,
    TerritoryEntry,
    TrainDetail,
    TrainState,
    TrainSummary,
)
from turnout_gateway.advice.strangers import unknown
from turnout_gateway.advice.trains import train_detail, train_summary
from turnout_gateway.api.context import Current, Name, needs
from turnout_gateway.api.paging import Paging
from turnout_gateway.network import Network
from turnout_gateway.state.traffic import REACH_S
from turnout_gateway.state.trains import Train

Order = Literal["departure", "arrival", "delay", "number", "category", "origin", "destination"]

router = APIRouter(dependencies=needs("read"))


@router.get("/trains")
def list_trains(
    context: Current,
    paging: Paging,
    search: Annotated[Name, Query(description="Part of a number, category or place.")] = None,
    state: Annotated[list[TrainState] | None, Query(description="May be repeated.")] = None,
    place: Annotated[Name, Query(description="The id of a place at which it calls.")] = None,
    sort: Order = "departure",
    descending: bool = False,
) -> Page[TrainSummary]:
    """The trains that run within twelve hours of the railway's time."""
    board = context.board
    network, now = board.timetable.network, board.present
    trains = board.traffic.between(now - REACH_S, now + REACH_S, now, [place] if place else None)
    for word in (search or "").casefold().split():
        trains = list(filter(_mentions(word, network), trains))
    chosen = (train for train in trains if not state or train.state in state)
    shown, total, following = paging.cut(chosen, _sort_key(sort, network), descending)
    items = [train_summary(train, network) for train in shown]
    return Page(items=items, total=total, next=following, warnings=paging.warnings)


@router.get("/trains/{train_id:path}")
def get_train(train_id: str, context: Current) -> TrainDetail:
    """One run with its times, load and orders. A number gives its run that is nearest in time."""
    board = context.board
    train = board.traffic.find(train_id, board.present)
    if train is None:
        near = board.traffic.between(board.present, board.present + 3600, board.present)
        numbers = dict.fromkeys(train.number for train in near)
        raise HTTPException(404, unknown("train", train_id[:200], numbers, "the day's timetable"))
    return train_detail(train, board)


@router.get("/directory")
def get_directory(context: Current) -> Directory:
    """The railway's places, lines and locomotives, and the territories that pictures can show."""
    network = context.board.timetable.network
    if not network.places:
        return Directory()
    return Directory(
        sections=[
            SectionEntry(id=s.id, name=network.name(s.id), type=s.type, tracks=network.tracks(s.id))
            for s in network.railway.sections
        ],
        territories=[
            TerritoryEntry(id=one.id, name=one.name, places=sorted(one.places))
            for one in network.territories.values()
        ],
        locomotives=[row.id for row in network.railway.locomotives],
        categories=network.categories,
    )


def _mentions(word: str, network: Network) -> Callable[[Train], bool]:
    places = {place for place in network.places if word in network.name(place).casefold()}

    def mentions(train: Train) -> bool:
        texts = train.number, train.category, *train.locomotives, *train.shipments
        named = word == train.id.casefold() or any(word in text.casefold() for text in texts)
        return named or any(call.place in places for call in train.calls)

    return mentions


def _sort_key(order: Order, network: Network) -> Callable[[Train], tuple[float, str]]:
    keys: dict[Order, Callable[[Train], tuple[float, str]]] = {
        "departure": lambda t: (t.calls[0].departure, t.id),
        "arrival": lambda t: (t.calls[-1].arrival, t.id),
        "delay": lambda t: (t.delay_s + 10**9, t.id),
        "number": lambda t: (len(t.number), f"{t.number} {t.id}"),
        "category": lambda t: (0, f"{t.category} {t.id}"),
        "origin": lambda t: (0, f"{network.name(t.calls[0].place)} {t.id}"),
        "destination": lambda t: (0, f"{network.name(t.calls[-1].place)} {t.id}"),
    }
    return keys[order]
