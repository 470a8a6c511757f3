"""What a railway's sections and tracks mean for a train: blocks, directions, and least times."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, chain, pairwise
from statistics import median_low
from typing import NamedTuple

from turnout.contracts.timetable import Section, Track
from turnout.railway.model import Railway
from turnout.railway.rows import MOST_BLOCKS, CallRow, TrackRow, TrainRow

UNTIMED_SPEED_M_S = 60 / 3.6
"""The speed taken for a line over which no train of the timetable runs."""


class LineTracks(NamedTuple):
    """The tracks of a line, for a train that enters it from one end."""

    allowed: tuple[str, ...]
    """Those that it may use, its own direction's first."""
    wrong_way_s: dict[str, int]
    """Those of them on which it runs against the direction, with the seconds that this adds."""


def divide(seconds: int, blocks: int) -> list[int]:
    """A running time by block. A longer time is no shorter in any block."""
    share, rest = divmod(seconds, blocks)
    return [share + (block < rest) for block in range(blocks)]


def admits(track: TrackRow, train: TrainRow, stop: bool = False, waits: bool = False) -> bool:
    """Whether a track takes a train: to pass, for a `stop` that it keeps, or where it `waits`."""
    fits = track.length_m is None or train.length_m is None or train.length_m <= track.length_m
    return (
        (fits or (track.through and (stop or not waits)))
        and (track.passing is None or train.category in track.passing)
        and (not (stop or waits) or track.stopping is None or train.category in track.stopping)
    )


def is_reversal(calls: Sequence[CallRow], index: int) -> bool:
    """Whether the train leaves a call by the line on which it came."""
    return 0 < index < len(calls) - 1 and calls[index - 1].place == calls[index + 1].place


def dwell_s(call: CallRow) -> int:
    return max(int((call.departure - call.arrival).total_seconds()), 0)


def running_s(call: CallRow, following: CallRow) -> int:
    return max(int((following.arrival - call.departure).total_seconds()), 0)


def supplements_s(call: CallRow, following: CallRow) -> int:
    """What the published stops at its ends add to the time on a line."""
    return call.starting_s * _stands(call) + call.braking_s * _stands(following)


def block_times(
    enter: int, leave: int, blocks: int, call: CallRow, following: CallRow
) -> list[int]:
    """When a train enters each block of the line after a call, and leaves the last. It starts in
    the first and brakes in the last, and the rest of its time is divided evenly."""
    if blocks == 1:
        return [enter, leave]
    starting_s = min(call.starting_s * _stands(call), leave - enter)
    braking_s = min(call.braking_s * _stands(following), leave - enter - starting_s)
    shares = divide(leave - enter - starting_s - braking_s, blocks)
    shares[0] += starting_s
    return [*accumulate(shares[:-1], initial=enter), leave]


def _stands(call: CallRow) -> bool:
    return call.stop or call.operational_stop or call.departure > call.arrival


def least_run_s(call: CallRow, following: CallRow) -> int:
    """The least time on a line, without the supplements for braking and starting."""
    if call.min_run_s is not None:
        return call.min_run_s
    return max(running_s(call, following) - supplements_s(call, following), 0)


class Layout:
    """A railway's lines and stations. Lines are named by their ids in `sections.csv`."""

    def __init__(self, railway: Railway) -> None:
        self.railway = railway
        self._line_tracks: dict[tuple[str, bool], LineTracks] = {}
        self._block_ids: dict[str, list[str]] = {}
        self._sections: dict[str, list[Section]] = {}

    def name(self, section: str) -> str:
        """What plans call a section. A block has its line's name."""
        row = self.railway.section_by_id.get(self.line_of(section))
        if row is None:
            return section
        if not row.name and row.from_place and row.to_place:
            return f"{self.name(row.from_place)}–{self.name(row.to_place)}"
        return row.name or row.id

    def length_m(self, line: str) -> float | None:
        """As given, or else the distance between the kilometres of its ends."""
        sections = self.railway.section_by_id
        row = sections[line]
        if row.length_m is not None or row.from_place is None or row.to_place is None:
            return row.length_m
        start, end = sections[row.from_place].km, sections[row.to_place].km
        return None if start is None or end is None else abs(end - start) * 1000 or None

    def usual_run_s(self, line: str) -> int | None:
        """The median of the published times over a line, or else a guess from its length."""
        if line in self._usual_run_s:
            return self._usual_run_s[line]
        length_m = self.length_m(line)
        return None if length_m is None else math.ceil(length_m / UNTIMED_SPEED_M_S)

    def blocks(self, section: str) -> int:
        """With `headway_s`, the fewest in which trains of the usual speed follow that closely."""
        row = self.railway.section_by_id[section]
        if row.headway_s is None:
            return row.blocks or 1
        in_block_s = max(row.headway_s - row.separation_s, 1)
        return min(max(math.ceil((self.usual_run_s(section) or 0) / in_block_s), 1), MOST_BLOCKS)

    def block_ids(self, section: str, from_place: str | None = None) -> list[str]:
        """What a section is in a problem, in running order for a train that leaves a place."""
        if section not in self._block_ids:
            numbered = [f"{section}#{number + 1}" for number in range(self.blocks(section))]
            self._block_ids[section] = numbered if len(numbered) > 1 else [section]
        is_backward = from_place == self.railway.section_by_id[section].to_place
        return self._block_ids[section][:: -1 if is_backward else 1]

    def line_of(self, block: str) -> str:
        """The line of which a block is part. Any other section's id stays as it is."""
        line = block.rpartition("#")[0]
        sections = self.railway.section_by_id
        return line if block not in sections and line in sections else block

    def is_place(self, block: str) -> bool:
        return self.railway.section_by_id[self.line_of(block)].type != "line"

    def line_tracks(self, line: str, from_place: str) -> LineTracks:
        forward = from_place == self.railway.section_by_id[line].from_place
        if (line, forward) not in self._line_tracks:
            against = "backward" if forward else "forward"
            tracks = self.railway.tracks_by_section.get(line, ())
            own = [track.track for track in tracks if track.direction != against]
            wrong_way_s = {
                track.track: track.wrong_way_s
                for track in tracks
                if track.direction == against and track.wrong_way_s != "never"
            }
            self._line_tracks[line, forward] = LineTracks((*own, *wrong_way_s), wrong_way_s)
        return self._line_tracks[line, forward]

    def keeps_stop(self, calls: Sequence[CallRow], index: int) -> bool:
        """Whether no plan may leave a stop out: it is commercial or marked as operational, or the
        train reverses there, or works in a yard on its way."""
        call = calls[index]
        if call.stop or call.operational_stop or is_reversal(calls, index):
            return True
        in_yard = self.railway.section_by_id[call.place].type == "yard"
        works = call.departure > call.arrival and call.min_dwell_s != 0
        return in_yard and works and 0 < index < len(calls) - 1

    def least_dwell_s(self, calls: Sequence[CallRow], index: int) -> int:
        call = calls[index]
        if call.min_dwell_s is not None:
            return call.min_dwell_s
        return dwell_s(call) if self.keeps_stop(calls, index) else 0

    def sections(self, section: str) -> list[Section]:
        """A section as a timetable problem has it: one for each block, from its `from` place."""
        if section not in self._sections:
            row, ids = self.railway.section_by_id[section], self.block_ids(section)
            tracks = [
                Track.model_validate(vars(track) | {"id": track.track})
                for track in self.railway.tracks_by_section.get(section, ())
            ]
            shared = vars(row) | {"name": self.name(section), "tracks": tracks}
            shared["part_of"] = section if len(ids) > 1 else None
            self._sections[section] = [Section.model_validate(shared | {"id": id}) for id in ids]
        return self._sections[section]

    @cached_property
    def _usual_run_s(self) -> dict[str, int]:
        railway, times = self.railway, defaultdict(list)
        for run in chain(railway.runs.values(), railway.recurring.values()):
            for call, following in pairwise(run.calls):
                if line := railway.lines.get((call.place, following.place)):
                    times[line.id].append(running_s(call, following))
        return {line: median_low(published) for line, published in times.items()}
