"""A synthetic national railway with a calendar: loading it, finding its runs, and changing them.

Times are seconds of CPU, of which all of this uses one.

python -m tests.benchmarks.calendars [--days 365] [--keep FOLDER]
"""

import random
import resource
import tempfile
import time
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import click

from turnout.railway import Catalogue, load_railway
from turnout.railway.calendars import DAY_S
from turnout.railway.scheduling import schedule_of

FIRST_DAY = date(2026, 1, 5)
_CORRIDORS, _PLACES, _CALLS = 30, 50, 25


def write_national(folder: Path, days: int, trains: int = 3000) -> None:
    """Thirty double-track corridors of fifty places, joined at their first places."""
    rng = random.Random(0)
    sections, tracks = ["id,type,km,from,to,blocks"], ["section,track,direction"]
    for corridor in range(_CORRIDORS):
        for n in range(_PLACES):
            place = f"C{corridor}P{n}"
            sections.append(f"{place},station,{8 * n},,,")
            tracks += [f"{place},{track}," for track in (1, 2, 3, 4)]
            before = f"C{corridor}P{n - 1}" if n else f"C{corridor - 1}P0"
            if n or corridor:
                sections.append(f"{before}-{place},line,,{before},{place},3")
                tracks += [f"{before}-{place},1,forward", f"{before}-{place},2,backward"]
    last_day = FIRST_DAY + timedelta(days - 1)
    listed = ["id,length_m,days,first_date,last_date"]
    calls = ["train,place,arrival,departure,stop,min_run_s"]
    for train in range(trains):
        name, corridor = 10_000 + train, train % _CORRIDORS
        slot, direction = divmod(train // _CORRIDORS, 2)
        first = rng.randrange(_PLACES - _CALLS + 1)
        way = list(range(first, first + _CALLS))[:: -1 if direction else 1]
        listed.append(f"{name},{rng.randrange(200, 640)},daily,{FIRST_DAY},{last_day}")
        for n in way:
            minute = slot * 28 + corridor + 7 * (_PLACES - n if direction else n)
            arrival, departure = (f"{m // 60 % 24:02}:{m % 60:02}" for m in (minute, minute + 1))
            calls.append(f"{name},C{corridor}P{n},{arrival},{departure},yes,330")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "railway.toml").write_text('time_zone = "Europe/Stockholm"\n')
    tables = {"sections": sections, "tracks": tracks, "trains": listed, "timetable": calls}
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")


@contextmanager
def timed(what: str):
    began = time.process_time()
    yield
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    click.echo(f"{what:<42}{time.process_time() - began:8.3f} s   peak {peak:4.0f} MB")


@click.command()
@click.option("--days", default=365)
@click.option("--keep", type=click.Path(path_type=Path), help="Write the railway here.")
def main(days: int, keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = keep or Path(scratch)
        write_national(folder, days)
        with timed(f"load 3,000 trains for {days} days"):
            catalogue = Catalogue(load_railway(folder))
    noon = catalogue.ends - 3 * DAY_S
    with timed("find a day's runs"):
        spans = catalogue.spans_starting(noon, noon + DAY_S)
    with timed(f"build each of those {len(spans):,}"):
        for span in spans:
            catalogue.run(span.id)
    applying_s, sent = 0.0, datetime.now(UTC)
    for span in spans:
        schedule = schedule_of(catalogue.run(span.id), sent)
        began = time.process_time()
        catalogue.apply(schedule)
        applying_s += time.process_time() - began
    click.echo(f"{'replace each by a schedule':<42}{applying_s:8.3f} s")
    with timed("dump the changes and make them again"):
        catalogue.fork(catalogue.dump())


if __name__ == "__main__":
    main()
