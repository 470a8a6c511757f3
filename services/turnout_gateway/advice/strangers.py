"""Finds the names in events and pins that stand for nothing, and what may have been meant."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property

from turnout.contracts.events import AnyProblem
from turnout.contracts.feeds import FeedEvent, PathRequest, Schedule, TableChange, TrainPosition
from turnout.contracts.pins import Pin
from turnout_gateway.names import Names
from turnout_gateway.state.board import Board
from turnout_gateway.state.traffic import REACH_S

MOST_WARNINGS = 20

Known = Mapping[str, str | None]
"""Ids, each with its name if it has one."""


def unknown(what: str, given: str, known: Known, owner: str = "the railway") -> str:
    """The sentence that says so. Dashes, accents, spaces and capitals count for nothing."""
    ids = {_folded(text): one for one, name in known.items() for text in (name or one, one)}
    close = get_close_matches(_folded(given), ids, n=1, cutoff=0.6)
    text = f"{owner} has no {what} {given!r}"
    if not close:
        return text
    meant = ids[close[0]]
    name = f" ({known[meant]})" if known[meant] not in (None, meant) else ""
    return f"{text}; did you mean {meant!r}{name}?"


class EventNames:
    """Checks one batch of events against the railway as it stands."""

    def __init__(self, board: Board, events: Sequence[FeedEvent]) -> None:
        self._board, self._events = board, events
        self._network, self._railway = board.timetable.network, board.timetable.railway
        self._added = {event.train for event in events if isinstance(event, Schedule)}
        self._checked: set[tuple[str, str]] = set()

    def warnings(self) -> Iterator[tuple[int, str]]:
        """Each with the index of the first event that it is about."""
        for index, event in enumerate(self._events if self._railway.sections else ()):
            yield from ((index, text) for text in self._of(event))

    def _of(self, event: FeedEvent) -> Iterator[str]:
        if isinstance(event, Schedule | TableChange):
            # A row may refer to another of its batch, which is not in effect yet.
            if isinstance(event, Schedule) or len(self._events) == 1:
                yield from self._board.timetable.refusals(event)
            return
        fields = vars(event)
        for field in ("place", "next_place", "yard", "from_place", "to_place", "via"):
            yield from self._missing("place", fields.get(field), self._places)
        yield from self._missing("section", fields.get("section"), self._sections)
        yield from self._missing("warehouse", fields.get("warehouse"), self._warehouses)
        if self._locomotives or "locomotive" in fields:
            named = fields.get("locomotive") or fields.get("locomotives")
            yield from self._missing("locomotive", named, self._locomotives)
        if (section := fields.get("section")) in self._sections:
            tracks = dict.fromkeys(self._network.tracks(section or ""))
            for track in set(fields.get("tracks") or ()) - tracks.keys():
                yield unknown("track", track, tracks, self._network.name(section or ""))
        if isinstance(event, TrainPosition) and self._is_new("train", event.train):
            yield from self._train(event)
        if isinstance(event, PathRequest) and self._board.timetable.train(event.train):
            yield f"the timetable already has a run {event.train!r}"

    def _missing(self, what: str, given: str | list[str] | None, known: Known) -> Iterator[str]:
        for name in [given] if isinstance(given, str) else given or ():
            if name not in known and self._is_new(what, name):
                yield unknown(what, name, known)

    def _is_new(self, what: str, name: str) -> bool:
        new = (what, name) not in self._checked
        self._checked.add((what, name))
        return new

    def _train(self, event: TrainPosition) -> Iterator[str]:
        time, board = event.time.timestamp(), self._board
        period = time - REACH_S, time + 2 * REACH_S
        if event.train in self._added or board.timetable.has(event.train, *period):
            return
        if board.traffic.find(event.train, time) is None:
            numbers = dict.fromkeys(
                t.number for t in board.timetable.between(time - 3600, time + 3600)
            )
            yield unknown("train", event.train, numbers, "the day's timetable")

    @cached_property
    def _sections(self) -> Known:
        return {row.id: self._network.name(row.id) for row in self._railway.sections}

    @cached_property
    def _places(self) -> Known:
        return {place: row.name for place, row in self._network.places.items()}

    @cached_property
    def _warehouses(self) -> Known:
        return dict.fromkeys(row.id for row in self._railway.warehouses)

    @cached_property
    def _locomotives(self) -> Known:
        return dict.fromkeys(row.id for row in self._railway.locomotives)


def pin_warnings(pins: Iterable[Pin], problem: AnyProblem) -> Iterator[str]:
    """Of the names that the plan's problem lacks. A solver passes over such a pin."""
    names = Names(problem)
    fleet = problem.locomotives if problem.kind == "locomotive" else ()
    checks: list[tuple[str, Known, tuple[str, ...]]] = [
        ("train", names.trains, ("train", "trains", "task")),
        ("place", names.places, ("section", "destination", "booked")),
        ("locomotive", dict.fromkeys(one.id for one in fleet), ("locomotive",)),
    ]
    for pin in pins:
        for what, known, fields in checks:
            for given in filter(None, map(vars(pin).get, fields)):
                for name in [given] if isinstance(given, str) else given:
                    if name not in known:
                        yield unknown(what, name, known, "the plan")
        if pin.type == "track" and problem.kind == "timetable":
            for section in (one for one in problem.sections if one.id == pin.section):
                tracks = dict.fromkeys(track.id for track in section.tracks)
                if pin.track not in tracks:
                    yield unknown("track", pin.track, tracks, names.place(section.id))


def _folded(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name.casefold()))
