"""The rows of `sections.csv` and `tracks.csv`: those that are known, and assumed ones for the rest.

A line gets the tracks that the user has asked for and no more, since a track that does not exist
would hide a blockage. Its timetable is fitted with signal blocks.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice, pairwise
from typing import Literal

from turnout.railway.rows import SectionRow, TrackRow
from turnout_feeds.importing import platforms, signalling
from turnout_feeds.importing.assumptions import Assumptions
from turnout_feeds.importing.journeys import Call, Journey, Place
from turnout_feeds.importing.known import KnownLayout
from turnout_feeds.importing.network import Network

_NAMED = 5
"""How many of the lines that a note is about it names."""


class Layout:
    """Places and lines in running order, and their tracks."""

    def __init__(
        self,
        journeys: Sequence[Journey],
        coupled: Mapping[str, range],
        places: Mapping[str, Place],
        network: Network,
        known: KnownLayout,
        assumptions: Assumptions,
    ) -> None:
        self.sections: list[SectionRow] = []
        self.tracks: list[TrackRow] = []
        self.yards: set[str] = set()
        self._network, self._known, self._assumptions = network, known, assumptions
        self._places = {p: Place(p, row.name) for p, row in known.places.items()} | dict(places)
        self._visits: dict[str, list[Call]] = defaultdict(list)
        self._steps: dict[str, dict[str, list[tuple[float, float]]]] = defaultdict(dict)
        self._on_own_track: set[int] = set()
        self._counts: Counter[str] = Counter()
        self._doubts: dict[str, Counter[str]] = defaultdict(Counter)
        for journey in journeys:
            self._note_use(journey, coupled.get(journey.train.id, range(0)))

        mileposts = network.mileposts()
        rank = {place: position for position, place in enumerate(mileposts)}
        self._ids = set(mileposts) | {line.id for line in known.lines.values()}
        for here, milepost in mileposts.items():
            self._lay_place(self._places[here], milepost)
            for there in sorted({*self._steps[here], *network.neighbours[here]}):
                if rank[there] > rank[here]:
                    for line in known.lines_between(here, there) or [self._line(here, there)]:
                        self._lay_line(line)
        known.require_sections(self._ids)

    def published_track(self, call: Call) -> str | None:
        """The track that the data names, unless the station lacks it or another train is on it."""
        return call.track if id(call) in self._on_own_track else None

    def notes(self) -> Iterator[str]:
        yield from (f"{what}: {number:,}." for what, number in self._counts.items() if number)
        for what, by_line in self._doubts.items():
            if by_line := +by_line:
                worst = ", ".join(f"{line} ({n:,})" for line, n in by_line.most_common(_NAMED))
                most = "most " if len(by_line) > _NAMED else ""
                yield f"{what}: {by_line.total():,}, {most}on {worst}."

    def _note_use(self, journey: Journey, coupled: range) -> None:
        for position, call in enumerate(journey.calls):
            if position not in coupled[1:]:
                self._visits[call.place].append(call)
        for position, (before, after) in enumerate(pairwise(journey.calls)):
            if position in coupled:
                continue
            times = before.departure.timestamp(), after.arrival.timestamp()
            self._steps[before.place].setdefault(after.place, []).append(times)
            self._steps[after.place].setdefault(before.place, [])

    def _lay_place(self, place: Place, milepost: float) -> None:
        tracks, visits = self._known.tracks.get(place.id), self._visits[place.id]
        row = self._known.places.get(place.id) or SectionRow(
            id=place.id,
            type="yard" if self._assumptions.is_yard(place) and not tracks else "station",
            name=place.name,
            km=round(milepost, 2) if self._network.in_km and place.position else None,
            assumed=True,
        )
        self.sections.append(row)
        if row.type == "yard":
            self.yards.add(row.id)
            self.tracks += tracks or ()
            return
        tracks = tracks or self._station_tracks(row, place)
        self.tracks += tracks
        names = {track.track for track in tracks}
        published = platforms.without_clashes(visits, names, row.separation_s)
        self._on_own_track.update(map(id, published))
        self._counts["Published tracks left out, as they are taken or not in the layout"] += sum(
            call.track is not None for call in visits
        ) - len(published)

    def _station_tracks(self, station: SectionRow, place: Place) -> list[TrackRow]:
        visits = self._visits[place.id]
        names = sorted({*place.tracks, *(call.track for call in visits if call.track)})
        usual = max(self._assumptions.station_tracks, len(names))
        needed = platforms.most_at_once(visits, station.separation_s)
        self._counts["Stations given more tracks, to hold their timetable"] += needed > usual
        unused = (name for name in map(str, count(1)) if name not in names)
        names = [*names, *islice(unused, max(usual, needed) - len(names))]
        names.sort(key=lambda name: (len(name), name))
        return [TrackRow(section=station.id, track=name, assumed=True) for name in names]

    def _line(self, here: str, there: str) -> SectionRow:
        if f"{there}-{here}" in self._known.tracks:
            here, there = there, here
        line_id = f"{here[:95]}-{there[:95]}"
        while line_id in self._ids:
            line_id += "'"
        self._ids.add(line_id)
        name = f"{self._places[here].label}–{self._places[there].label}"
        if there not in self._network.neighbours[here]:
            name += " (by other lines)"
        line = {"id": line_id, "type": "line", "name": name, "from": here, "to": there}
        return SectionRow.model_validate(line | {"assumed": True})

    def _lay_line(self, line: SectionRow) -> None:
        tracks = self._known.tracks.get(line.id) or self._line_tracks(line)
        passages, abreast = self._passages(line), max(1, len(tracks) // 2)
        if line.blocks is None and line.headway_s is None:
            if self._assumptions.headway_s:
                headway_s = self._assumptions.headway_s
                line = line.model_copy(update={"headway_s": headway_s, "assumed": True})
            elif (blocks := signalling.blocks_needed(passages, line.separation_s, abreast)) > 1:
                line = line.model_copy(update={"blocks": blocks, "assumed": True})
                self._counts["Lines given signal blocks, as trains follow closely on them"] += 1
        self.sections.append(line)
        self.tracks += tracks

        name, meets = line.name or line.id, signalling.meets(passages)
        self._doubts[
            "Trains timetabled beside another or overtaking it, so that they are coupled or the "
            "line has more tracks"
        ][name] += signalling.too_close(passages, line.separation_s, abreast)
        if len(tracks) == 1:
            self._doubts["Trains timetabled to meet on a single track"][name] += meets
        elif tracks[0].assumed and not meets:
            self._counts["Lines on which no two trains meet, and which may be single track"] += 1

    def _line_tracks(self, line: SectionRow) -> list[TrackRow]:
        """Tracks pair off, one for each direction. One that is left over serves both."""
        total = self._assumptions.line_tracks
        directions: list[Literal["forward", "backward"] | None] = ["forward", "backward"]
        directions = directions * (total // 2) + [None] * (total % 2)
        if (line.to_place, line.from_place) in self._known.lines:  # The way back is another line.
            directions = [None] * max(1, total // 2)
        return [
            TrackRow(section=line.id, track=str(number), direction=direction, assumed=True)
            for number, direction in enumerate(directions, start=1)
        ]

    def _passages(self, line: SectionRow) -> list[signalling.Passage]:
        start, end = line.from_place or "", line.to_place or ""
        passages = [signalling.Passage(*times, True) for times in self._steps[start].get(end, ())]
        if (end, start) not in self._known.lines:
            passages += (signalling.Passage(*t, False) for t in self._steps[end].get(start, ()))
        return passages
