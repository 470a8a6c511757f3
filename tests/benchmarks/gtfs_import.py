"""How the time of `turnout import gtfs --calendar` grows with the size of a synthetic feed.

python -m tests.benchmarks.gtfs_import [--lines 3]

A hub has some lines of 25 stations, each with 150 trips a day, of which every third is an express.
The feed is imported, and then one with ten times the lines.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import click
from click.testing import CliRunner

from turnout_cli.main import main as turnout

STATIONS, TRIPS = 25, 150


def write_feed(folder: Path, lines: int) -> int:
    """Returns the rows of `stop_times.txt`."""
    stops = [
        f"{line}.{n},{45 + n / 20},{10 + (line - lines / 2) * n / 100}"
        for line in range(lines)
        for n in range(1, STATIONS)
    ]
    times = [row for line in range(lines) for trip in range(TRIPS) for row in _calls(line, trip)]
    tables = {
        "agency": ["agency_timezone", "UTC"],
        "routes": ["route_id,route_type", "rail,2"],
        "calendar_dates": ["service_id,date,exception_type", "day,20260304,1"],
        "stops": ["stop_id,stop_lat,stop_lon", "hub,45,10", *stops],
        "trips": ["route_id,service_id,trip_id"]
        + [f"rail,day,{line}.{trip}" for line in range(lines) for trip in range(TRIPS)],
        "stop_times": ["trip_id,stop_sequence,stop_id,arrival_time,departure_time", *times],
    }
    for name, rows in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(rows), encoding="utf-8")
    return len(times)


def _calls(line: int, trip: int) -> Iterator[str]:
    way = ["hub", *(f"{line}.{n}" for n in range(1, STATIONS))][:: 1 if trip % 2 else -1]
    for n in range(0, STATIONS, 1 if trip % 3 else 4):
        clock = "{}:{:02}:00".format(*divmod(300 + 7 * trip + line + 4 * n, 60))
        yield f"{line}.{trip},{n},{way[n]},{clock},{clock}"


@click.command(help=__doc__)
@click.option("--lines", default=3, show_default=True)
def main(lines: int) -> None:
    for size, shown in ((1, False), (lines, True), (10 * lines, True)):  # The first loads the code.
        with tempfile.TemporaryDirectory() as name:
            rows, started = write_feed(Path(name), size), time.process_time()
            arguments = ["import", "gtfs", name, "--calendar", "--out", f"{name}/out"]
            result = CliRunner().invoke(turnout, arguments, catch_exceptions=False)
            if result.exit_code:
                raise click.ClickException(result.output)
            if shown:
                click.echo(f"{rows:,} stop times: {time.process_time() - started:.1f} s of CPU")


if __name__ == "__main__":
    main()
