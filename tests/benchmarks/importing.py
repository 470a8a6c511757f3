"""How the time of an import grows with its file, for each format. The files are synthetic.

python -m tests.benchmarks.importing --runs 100
"""

import argparse
import csv
import json
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pyarrow
from pyarrow import parquet

from tests.unit.feeds import messages
from turnout_feeds.gb.cif import Extract
from turnout_feeds.gb.schedules import import_cif
from turnout_feeds.importing import Assumptions, Imported, write_folder
from turnout_feeds.movements import import_movements, load_mapping

PLACES = [f"P{number:02}" for number in range(18)]
START = datetime.fromisoformat("2026-01-05 05:00")
COLUMNS = "run", "place", "event", "planned", "actual"
MAPPING = 'time_zone = "Europe/London"\n[columns]\n' + "".join(f'{c} = "{c}"\n' for c in COLUMNS)


def rows(runs: int) -> Iterator[dict[str, str]]:
    """Fifty runs a day, in both directions."""
    for run in range(runs):
        start = START + timedelta(days=run // 50, minutes=run % 50 * 15)
        for at, place in enumerate(PLACES[:: 1 if run % 2 else -1]):
            for event, minute in ("arrival", at * 8), ("departure", at * 8 + 1):
                times = (str(start + timedelta(minutes=minute + late)) for late in (0, run % 7))
                yield dict(zip(COLUMNS, (f"R{run}", place, event, *times), strict=True))


def write_csv(path: Path, runs: int) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([COLUMNS, *(row.values() for row in rows(runs))])


def write_workbook(path: Path, runs: int) -> None:
    sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
    for values in (COLUMNS, *(row.values() for row in rows(runs))):
        sheet.append(list(values))
    book.save(path)


def write_trust(path: Path, runs: int) -> None:
    with path.open("w") as file:
        for row in rows(runs):
            (day, planned), actual = row["planned"].split(), row["actual"].split()[1]
            report = messages.movement(actual, row["event"], row["place"], planned, actual, day=day)
            report["body"]["train_id"] = f"116M{row['run'][1:]:0>4}{day[-2:]}"
            file.write(json.dumps([report]))


def write_cif(path: Path, runs: int) -> None:
    def schedule(run: int) -> str:
        start, day = START + timedelta(minutes=run % 50 * 15), START + timedelta(days=run // 50)
        way = [f"{p} {start + timedelta(minutes=8 * at):%H%M}" for at, p in enumerate(PLACES)]
        dates = f"{day:%y%m%d}" * 2
        return messages.schedule(", ".join(way), f"H{run:05}", dates, "1111111")

    path.write_text(messages.cif(*map(schedule, range(runs))))


WRITERS: dict[str, Callable[[Path, int], object]] = {
    "CSV": write_csv,
    "workbook": write_workbook,
    "Parquet": lambda path, runs: parquet.write_table(
        pyarrow.Table.from_pylist(list(rows(runs))), path
    ),
    "JSON lines": lambda path, runs: path.write_text("\n".join(map(json.dumps, rows(runs)))),
    "XML": lambda path, runs: path.write_text(
        messages.xml("log", *(messages.xml("row", **row) for row in rows(runs)))
    ),
    "TRUST": write_trust,
    "CIF": write_cif,
}


def imported(kind: str, path: Path) -> Imported:
    if kind == "CIF":
        (extract := Extract()).read_file(path)
        return import_cif(extract, Assumptions(), "schedules")
    (own := path.with_suffix(".toml")).write_text(
        MAPPING + ('[rows]\npath = "log.row"' if kind == "XML" else "")
    )
    return import_movements(path, load_mapping("trust" if kind == "TRUST" else str(own)))


def seconds(kind: str, runs: int) -> float:
    """Of processor time, from reading the file to the written folder."""
    with tempfile.TemporaryDirectory() as folder:
        WRITERS[kind](path := Path(folder) / "log", runs)
        started = time.process_time()
        write_folder(result := imported(kind, path), Path(folder) / "railway")
        assert len(result.railway.trains) == runs
        return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="in the smaller file")
    parser.add_argument("--only", choices=WRITERS, action="append")
    arguments = parser.parse_args()
    print(f"| format | {arguments.runs:,} runs | {10 * arguments.runs:,} runs | ratio |")
    for kind in arguments.only or WRITERS:
        seconds(kind, 2)  # Imports and models are loaded once.
        usual, tenfold = seconds(kind, arguments.runs), seconds(kind, 10 * arguments.runs)
        print(f"| {kind} | {usual:.2f} s | {tenfold:.1f} s | {tenfold / usual:.1f} |", flush=True)


if __name__ == "__main__":
    main()
