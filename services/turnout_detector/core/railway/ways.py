"""Ways that the timetable does not give a train, timed from the trains that do use each line."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from datetime import timedelta
from itertools import chain, pairwise
from statistics import median_low
from typing import NamedTuple

from turnout.railway.layout import Layout, admits, least_run_s, running_s
from turnout.railway.quickest import Links, quickest_path
from turnout.railway.rows import CallRow, TrainRow

_UNTIMED_LINE_S = 600
"""For a line of unknown length on a railway that has no timetable at all."""


def shared_ends(one: Sequence[str], other: Sequence[str]) -> tuple[int, int]:
    """How many places two ways share at their starts and, of the rest, at their ends."""
    most = min(len(one), len(other))
    head = next((at for at in range(most) if one[at] != other[at]), most)
    return head, next((n for n in range(most - head) if one[-1 - n] != other[-1 - n]), most - head)


class _Timing(NamedTuple):
    published_s: int
    least_s: int
    braking_s: int = 0
    starting_s: int = 0
    track: str | None = None


class Ways:
    """Finds a way for a train, and writes a timetable for it."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._railway = railway = layout.railway
        self._links: dict[tuple[str, float | None], Links] = {}
        self._timings: dict[tuple[str, str], dict[str, _Timing]] = defaultdict(dict)
        """By link and category: the quickest run in the timetable."""
        self._onward: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        """By link: where the trains that came by it went next."""
        for run in chain(railway.runs.values(), railway.recurring.values()):
            came_from = None
            for call, following in pairwise(run.calls):
                known, took_s = (
                    self._timings[call.place, following.place],
                    running_s(call, following),
                )
                quickest = known.get(run.train.category)
                if quickest is None or took_s < quickest.published_s:
                    known[run.train.category] = _Timing(
                        took_s,
                        least_run_s(call, following),
                        call.braking_s,
                        call.starting_s,
                        call.line_track,
                    )
                if came_from:
                    self._onward[came_from, call.place][following.place] += 1
                came_from = call.place
        every = [t.published_s for known in self._timings.values() for t in known.values()]
        self._usual_line_s = median_low(every or [_UNTIMED_LINE_S])

    def quickest(
        self,
        train: TrainRow | None,
        origin: str,
        targets: Container[str],
        barred: Container[tuple[str, str]] = (),
    ) -> list[str] | None:
        """The places after `origin`, over sections that have a track for the train. Without a
        train, any track will do."""
        found = quickest_path(self._links_for(train), origin, targets, barred)
        return found[1:] if found else None

    def straight_on(self, came_from: str, place: str) -> list[str]:
        """Where a train goes after `place` if it does as most do, as far as the first yard."""
        way, links = [came_from, place], self._links_for(None)
        while self._railway.section_by_id[way[-1]].type != "yard":
            choices = sorted(there for there in links.get(way[-1], ()) if there not in way)
            if not choices:
                break
            way.append(max(choices, key=self._onward[way[-2], way[-1]].__getitem__))
        return way[2:]

    def is_timed(self, here: str, there: str) -> bool:
        """Whether any train of the timetable runs between two places."""
        return bool(self._timings.get((here, there)) or self._timings.get((there, here)))

    def calls_along(
        self, train: TrainRow, own: Sequence[CallRow], places: Sequence[str]
    ) -> list[CallRow]:
        """The calls of a run that is sent along `places`: its own wherever it is on its own way.

        Where it rejoins that way it is still due when it was, so the detour counts as a delay.
        """
        head, tail = shared_ends([call.place for call in own], places)
        calls = list(own[:head])
        links = list(pairwise(places[head - 1 : len(places) - max(tail - 1, 0)]))
        for index, (here, there) in enumerate(links):
            timing, before = self._timing(train.category, here, there), calls[-1]
            starts = before.stop or before.departure > before.arrival
            least_s = timing.least_s + timing.starting_s * starts
            run_s = max(timing.published_s, least_s + timing.braking_s * (index == len(links) - 1))
            calls[-1] = before.replace(
                min_run_s=timing.least_s,
                line_track=timing.track,
                braking_s=timing.braking_s,
                starting_s=timing.starting_s,
            )
            time = before.departure + timedelta(seconds=run_s)
            calls.append(CallRow(train=train.id, place=there, arrival=time, departure=time))
        if tail:
            left, rejoined = calls[head - 1].departure, own[-tail].arrival
            share = min(
                (rejoined - left) / max(calls.pop().arrival - left, timedelta(seconds=1)), 1
            )
            for index in range(head, len(calls)):
                after_s = round((calls[index].arrival - left).total_seconds() * share)
                time = left + timedelta(seconds=after_s)
                calls[index] = calls[index].replace(arrival=time, departure=time)
            calls += own[-tail:]
        return calls

    def _links_for(self, train: TrainRow | None) -> Links:
        kind = (train.category, train.length_m) if train else ("", None)
        if kind not in self._links:
            links: dict[str, dict[str, int]] = defaultdict(dict)
            for (here, there), line in self._railway.lines.items():
                if train is None or self._may_run(train, line.id, here, there):
                    links[here][there] = self._timing(kind[0], here, there).published_s
            self._links[kind] = links
        return self._links[kind]

    def _timing(self, category: str, here: str, there: str) -> _Timing:
        """A category that never runs there, either way, is as slow as the slowest that does."""
        opposite = self._timings.get((there, here), {})
        known = {kind: timing._replace(track=None) for kind, timing in opposite.items()}
        known |= self._timings.get((here, there), {})
        if known:
            return known.get(category) or max(known.values(), key=lambda timing: timing.published_s)
        line = self._railway.lines.get((here, there))
        run_s = (line and self._layout.usual_run_s(line.id)) or self._usual_line_s
        return _Timing(run_s, run_s)

    def _may_run(self, train: TrainRow, line: str, here: str, there: str) -> bool:
        tracks, allowed = self._railway.tracks_by_section, self._layout.line_tracks(line, here)[0]
        on_line = any(admits(t, train) and t.track in allowed for t in tracks.get(line, ()))
        in_place = any(admits(track, train) for track in tracks.get(there, ()))
        return (on_line or line not in tracks) and (in_place or there not in tracks)
