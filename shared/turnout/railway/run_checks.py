"""The rules for a run over a layout: lines join its places, and some track takes it at each."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

from turnout.railway.calendars import shown
from turnout.railway.records import Record, by_value

_Kind = tuple[str, float | None] | None
"""A train's category and length, if they are known."""
_LIMITS = frozenset({"length_m", "passing", "stopping"})


class RunChecks:
    """Without `tracks`, which could not be read, nothing is checked against them."""

    def __init__(self, sections: Sequence[Record], tracks: list[Record] | None) -> None:
        listed: dict[tuple[str, str], Record] = {}
        for section in sections:
            ends = section.get("from"), section.get("to")
            if section.get("type") == "line" and all(ends) and ends[0] != ends[1]:
                listed.setdefault(ends, section)
        self._lines = {(end, start): line for (start, end), line in listed.items()} | listed
        self._starts = {line.get("id"): start for (start, _), line in listed.items()}
        # While a line's own row is wrong, each train over it would only repeat that error.
        self._lines_are_known = not any({"type", "from", "to"} & set(s.faulty) for s in sections)
        self._tracks = by_value(tracks or [], "section")
        self._fault = lru_cache(2**14)(self._find_fault)
        self._takes_any = {
            track.get("section")
            for track in tracks or ()
            if _LIMITS.isdisjoint(track.values) and track.get("wrong_way_s") != "never"
        }
        self._categories = {
            name
            for t in tracks or ()
            for use in ("passing", "stopping")
            for name in t.get(use) or ()
        }

    def check(self, calls: Sequence[Record], train: Mapping[str, Any] | None) -> None:
        """`train` is its row's values, or None if the table of trains could not be read."""
        kind = (
            None if train is None else (train.get("category") or "freight", train.get("length_m"))
        )
        for call, after in zip(calls, [*calls[1:], None], strict=True):
            place, stops = call.get("place"), bool(call.get("stop"))
            self._check_track(call, "track", place, kind, stops, None)
            if line := after and self._lines.get((place, after.get("place"))):
                self._check_track(call, "line_track", line.get("id"), kind, False, place)
        for before, call in pairwise(calls if calls[0].get("train") else ()):
            self._check_step(before, call)

    def check_category(self, train: Record) -> None:
        category = train.get("category") or "freight"
        for listed in sorted(self._categories) if category not in self._categories else ():
            if listed.casefold() == category.casefold():
                train.error("category", f"the category {category!r} is spelt {listed!r}")

    def _check_track(
        self, call: Record, column: str, section: str, kind: _Kind, stops: bool, origin: str | None
    ) -> None:
        named = call.get(column)
        if (named or section not in self._takes_any) and (
            fault := self._fault(section, named, kind, stops, origin)
        ):
            call.error(column, fault)

    def _check_step(self, before: Record, call: Record) -> None:
        train, left, reached = call.get("train"), before.get("departure"), call.get("arrival")
        if left and reached and reached < left:
            call.error(
                "arrival",
                f"{shown(reached)} is before {train} leaves {before.get('place')} ({before.where}, "
                f"{shown(left)}); a train's {call.unit}s must stand in running order",
            )
        ends = before.get("place"), call.get("place")
        if ends in self._lines or "place" in before.faulty or "place" in call.faulty:
            return
        if ends[0] == ends[1]:
            call.error("train", f"{before.where} has {train} at {ends[0]} already")
        elif self._lines_are_known:
            call.error(
                "train",
                f"{train} comes from {ends[0]} ({before.where}) to {ends[1]}, but no line "
                "in sections.csv joins them; add the line, or the places passed between",
            )

    def _find_fault(
        self,
        section: str,
        named: str | None,
        kind: _Kind,
        stops: bool,
        from_place: str | None,
    ) -> str | None:
        """The track that a call names must exist, and some track there must admit the train."""
        if not section or not (tracks := self._tracks.get(section)):
            return None
        if named and all(track.get("track") != named for track in tracks):
            there = ", ".join(str(track.get("track")) for track in tracks)
            return f"{section} has no track {named!r} in tracks.csv, only {there}"
        if from_place:
            closed = ("backward" if self._starts[section] == from_place else "forward", "never")
            tracks = [t for t in tracks if (t.get("direction"), t.get("wrong_way_s")) != closed]
            if all(named and track.get("track") != named for track in tracks):
                which = f"track {named}" if named else "every track"
                return f"{which} of {section} is closed to trains from {from_place}"
        if kind is None:
            return None
        category, length_m = kind[0], kind[1] or 0
        uses = ("passing", "stopping") if stops else ("passing",)
        fitting = [
            t for t in tracks if t.values.get("length_m", length_m) >= length_m or t.get("through")
        ]
        if any(all(t.get(use) is None or category in t.get(use) for use in uses) for t in fitting):
            return None
        size = f" of {length_m:g} m" if length_m else ""
        verb = "stop" if stops else "pass"
        hint = "" if fitting or from_place else "; mark a track as through if it may run over it"
        return f"no track of {section} lets a {category} train{size} {verb}{hint}"
