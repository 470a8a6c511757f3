"""The times of a feed's trips: `stop_times.txt` and `frequencies.txt`."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

from turnout.files import Row
from turnout.files.progress import progress
from turnout.files.values import NumberReader
from turnout_feeds.gtfs.archive import Archive
from turnout_feeds.gtfs.feed import DAY_S, StopTime, Trip

_NUMBERS = NumberReader()
_BOARDING = ("pickup_type", "drop_off_type")
_LEAST_HEADWAY_S = 30
_LONGEST_PERIOD_S = 2 * DAY_S


@lru_cache(maxsize=2**17)
def read_seconds(cell: str) -> int:
    if not (match := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", cell)):
        raise ValueError(f"{cell!r:.60} is not a time such as 25:10:00")
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)


def read_stop_times(archive: Archive, trips: Mapping[str, Trip], stops: Mapping[str, str]) -> None:
    """Give each trip its stop times. A trip with a bad row gets none."""
    required = ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"]
    rows: dict[str, dict[int, Row]] = defaultdict(dict)
    for row in archive.rows("stop_times", required, _BOARDING, lambda c: c.get("trip_id") in trips):
        with archive.reading("stop_times", row) as cells:
            sequence = _NUMBERS.whole_number(cells["stop_sequence"])
            if cells["stop_id"] not in stops:
                raise ValueError(f"stop {cells['stop_id']!r} is not in stops.txt")
            if rows[cells["trip_id"]].setdefault(sequence, row) is not row:
                raise ValueError(f"trip {cells['trip_id']} has stop_sequence {sequence} twice")

    for trip, by_sequence in progress(rows.items(), "Reading the trips", len(rows)):
        ordered = sorted(by_sequence.items())
        times = _times(archive, [row for _, row in ordered])
        if trip not in archive.faulty_trips:
            trips[trip].stop_times = [
                StopTime(
                    sequence,
                    stops[row.cells["stop_id"]],
                    *times[position],
                    commercial=any(row.cells.get(column) != "1" for column in _BOARDING),
                )
                for position, (sequence, row) in enumerate(ordered)
            ]


def _times(archive: Archive, rows: list[Row]) -> dict[int, tuple[int, int]]:
    """Arrival and departure by position in a trip. Stops without times are spread evenly."""
    times, latest = {}, 0
    for position, row in enumerate(rows):
        with archive.reading("stop_times", row) as cells:
            given = [
                read_seconds(cells[c]) for c in ("arrival_time", "departure_time") if c in cells
            ]
            if not given and position in (0, len(rows) - 1):
                raise ValueError("the first and last stop of a trip need times")
            if given and not latest <= given[0] <= given[-1]:
                raise ValueError("the trip goes back in time; after midnight, write 24:10:00")
            if given:
                times[position], latest = (given[0], given[-1]), given[-1]
    for (start, (_, left)), (end, (reached, _)) in pairwise(list(times.items())):
        for position in range(start + 1, end):
            passing = left + (reached - left) * (position - start) // (end - start)
            times[position] = passing, passing
    return times


def read_frequencies(archive: Archive, trips: Mapping[str, Trip]) -> None:
    if not archive.has("frequencies"):
        return
    required = ["trip_id", "start_time", "end_time", "headway_secs"]
    for row in archive.rows("frequencies", required, keep=lambda c: c.get("trip_id") in trips):
        with archive.reading("frequencies", row) as cells:
            if (headway_s := _NUMBERS.whole_number(cells["headway_secs"])) < _LEAST_HEADWAY_S:
                raise ValueError(f"trains cannot follow each other every {headway_s} s")
            first, end = read_seconds(cells["start_time"]), read_seconds(cells["end_time"])
            if not 0 <= end - first <= _LONGEST_PERIOD_S:
                raise ValueError("end_time must be after start_time, by 48 hours at most")
            trip = trips[cells["trip_id"]]
            trip.repeats_s = sorted({*trip.repeats_s, *(range(first, end, headway_s) or [first])})
