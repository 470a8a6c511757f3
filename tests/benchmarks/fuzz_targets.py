"""The parsers that Turnout has written itself, each as a function of any bytes.

A target returns if the parser reads the bytes or refuses them in the way that users are meant to
see. Any other exception, or a result that breaks the target's assertions, is a fault.
"""

import json
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from tests.unit.feeds import messages
from turnout.errors import InputError
from turnout.files import Findings, decode, parse_table
from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader, read_clock
from turnout.files.values import NumberReader, read_label
from turnout.streaming.codec import to_json
from turnout_feeds.gb.cif import Extract
from turnout_feeds.gb.schedules import import_cif
from turnout_feeds.importing import Assumptions
from turnout_feeds.memory import Memory
from turnout_feeds.movements import bundled_mappings, import_movements, load_mapping
from turnout_feeds.movements.live import MappedFeed

ZONE = ZoneInfo("Europe/Stockholm")
BETWEEN = b"\n~~~\n"
"""Divides a mapping from the data that it reads."""


def times(data: bytes) -> None:
    cells = data.decode(errors="replace").split("\n")
    reader = TimeReader.surveying(cells, ZONE, None).settled_by(pairwise(cells))
    read = []
    for cell in cells:
        with suppress(ValueError):
            reader.day(cell)
        with suppress(ValueError):
            assert timedelta() <= (read_clock(cell) or timedelta()) < timedelta(hours=48)
        try:
            read.append(moment := reader.moment(cell, date(2026, 10, 25)))
        except ValueError:
            continue
        assert 1980 <= moment.year < 2200
        assert reader.moment(moment.isoformat()) == moment
    assert len(LocalTime(ZONE).in_order(read)) == len(read)


def tables(data: bytes) -> None:
    with suppress(InputError):
        table = parse_table(decode(data, "t"), "t", ["id", "km"], ["name"], Findings())
        numbers = NumberReader.surveying(table.cells(["km"]), table.delimiter, None)
        assert [row.number for row in table.rows] == sorted({row.number for row in table.rows})
        for cell in table.cells(table.columns):
            assert cell and cell == cell.strip()
            for read in numbers.number, numbers.whole_number, read_label:
                with suppress(ValueError):
                    read(cell)


def cif(data: bytes) -> None:
    with suppress(InputError):
        (extract := Extract()).read(data.decode("latin-1").split("\n"), "s.cif")
        railway = import_cif(extract, Assumptions(), "s", skip_bad_rows=True).railway
        for run in railway.recurring.values():
            moments = [time for call in run.calls for time in (call.arrival, call.departure)]
            assert moments == sorted(moments)
            assert run.train.includes(run.train.first_date)


def mappings(data: bytes) -> None:
    """A mapping or the name of a bundled one, and then a log, which is imported and bridged."""
    settings, _, log = data.partition(BETWEEN)
    with tempfile.TemporaryDirectory() as name, suppress(InputError), Memory() as memory:
        folder, word = Path(name), settings.decode(errors="replace")
        (folder / "m.toml").write_bytes(settings)
        (folder / "log").write_bytes(log)
        mapping = load_mapping(word if word in _BUNDLED else str(folder / "m.toml"))
        # A mapping may name other files, and the fuzzer must read none but its own.
        mapping = mapping.replace(layout=Assumptions(), places=mapping.places.replace(file=None))
        railway = None
        with suppress(InputError):
            imported = import_movements(folder / "log", mapping, skip_bad_rows=True)
            assert all(map(to_json, imported.events))
            railway = imported.railway
        assert all(map(to_json, MappedFeed(mapping, memory, railway).read(log, "message").events))


_BUNDLED = set(bundled_mappings())
_BY_CALL = """time_zone = "Europe/Stockholm"
[rows]
where = "Train != 'bus'"
[columns]
run = "Train"
date = "Day"
place = "Place"
planned_arrival = "PA"
planned_departure = "PD"
actual_departure = "AD"
forecast_arrival = "ETA"
cancelled = "X"
track = "Track || '1'"
[places]
codes = { b = "Berg" }
"""
_CALLS = """Train,Day,Place,PA,PD,AD,ETA,X,Track
7,2026-10-24,A,,23:50,23:55,,no,2
7,2026-10-24,B,0010,0012H,,00:30,no,
7,2026-10-24,C,01:50,02:10,,,yes,
7,2026-10-24,D,03:00,,,,yes,
"""
_TRUST = [
    messages.activation(),
    messages.movement("05:12", "DEPARTURE", "01100", "06:00", "06:10"),
    messages.trust("0002", "05:20", loc_stanox="01200", dep_timestamp="06:30"),
    messages.trust("0006", "05:30", loc_stanox="01200"),
]
_TRAIN = messages.finnish_train(actual={0: "06:05"}, estimates={2: "06:20"}, cancelled=(4, 5))


@dataclass(frozen=True)
class Target:
    run: Callable[[bytes], None]
    seeds: list[str]


TARGETS = {
    "times": Target(
        times,
        [
            "2026-03-04T06:10:00+01:00\n2026-03-04 06:10\n20260304T0610",
            "09/04/2026 23:50\n10/04/2026 12:10 am\n4 March 2026, 6.10 CET",
            "0600H\n25:10\n2:30\n46085.25694\n1772604600000\nWed Mar 4th, 2026 at 6pm UTC+1",
        ],
    ),
    "tables": Target(
        tables,
        [
            'Places\n\nID;Name;km\nA;"Åby; north";1 234,5\n# note\n4512.0;;2\n',
            'id,km\n"a\nb",1e3\n',
            "id\tkm\tname\r\n1\t1.234\tx\r\n",
        ],
    ),
    "cif": Target(
        cif,
        [
            messages.cif(messages.TIPLOCS[0], messages.schedule(messages.WAY)),
            messages.cif(
                messages.schedule("ALDER 2350, BIRCH 0010"),
                messages.schedule(dates="260701260702", layer="C"),
                messages.schedule("ALDER 0610, CEDAR 0700", dates="260702260709", layer="O"),
                update=True,
            ),
        ],
    ),
    "mappings": Target(
        mappings,
        [
            BETWEEN.decode().join(pair)
            for pair in (
                (_BY_CALL, _CALLS),
                ("trust", json.dumps(_TRUST)),
                ("digitraffic", json.dumps([_TRAIN])),
                ("taf", messages.path() + messages.running(1, "02", "21:30", "21:40")),
                ("taf", messages.interruption(2, "21:55", "23:10")),
            )
        ],
    ),
}
