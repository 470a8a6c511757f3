from datetime import timedelta

import pytest
from click.testing import CliRunner

from tests.unit.railway import sample
from turnout.errors import InputError
from turnout.files import Findings, limits
from turnout.railway import load_railway, save_railway
from turnout_cli.main import main

LATE_SHIFT = "2026-03-14 21:00,2026-03-14 23:00,1"
HEADER = "train,date,place,arrival,departure\n"


def errors(folder, **changes):
    with pytest.raises(InputError) as refusal:
        load_railway(sample.write(folder, **changes))
    return [problem.removeprefix(f"{folder}/") for problem in refusal.value.problems]


def run_a(folder, day, *clocks, **changes):
    places = ("Åby", "Berg", "Köping")
    rows = "".join(f"a,{day},{p},{c}\n" for p, c in zip(places, clocks, strict=True))
    return load_railway(sample.write(folder, timetable=HEADER + rows, **changes)).runs["a"].calls


def test_cells_become_values(tmp_path):
    railway = load_railway(sample.write(tmp_path))
    start, berg, _ = railway.runs["a"].calls
    assert start.arrival.isoformat() == start.departure.isoformat() == "2026-03-14T06:00:00+01:00"
    assert (berg.stop, berg.track, berg.min_run_s) == (True, "2", None)
    assert [(t.passing, t.stopping) for t in railway.tracks_by_section["Berg"]] == [
        (None, []),
        (["freight", "passenger"], ["freight"]),
    ]
    assert railway.lines["Berg", "Åby"].separation_s == 60


def test_a_saved_railway_reads_back_the_same(tmp_path):
    railway = load_railway(sample.write(tmp_path / "typed"))
    save_railway(railway, tmp_path / "saved")
    assert load_railway(tmp_path / "saved") == railway


def test_three_tables_are_enough_and_the_missing_zone_is_noted(tmp_path, caplog):
    for name in ("sections", "tracks", "timetable"):
        (tmp_path / f"{name.title()}.CSV").write_text(sample.TABLES[f"{name}.csv"], "utf-8")
    assert list(load_railway(tmp_path).runs) == ["a", "b"]
    assert "sets no time_zone" in caplog.text


def test_all_errors_are_reported_at_once_and_none_twice(tmp_path):
    found = errors(
        tmp_path,
        railway=("late_s", "lat_s"),
        sections=("12.5", "twelve"),
        timetable=("b,Berg,,2026-04-04 00:05", "b,Bergg,,soon"),
        lots=("W1,10", "W9,0"),
    )
    assert [problem.partition(": ")[0] for problem in found] == [
        "lots.csv, row 2, column wagons",
        "lots.csv, row 2, column warehouse",
        "railway.toml",
        "sections.csv, row 4, column km",
        "timetable.csv, row 6, column departure",
        "timetable.csv, row 6, column place",
    ]
    assert "did you mean 'late_s'" in found[2]
    assert "did you mean 'Berg'" in found[5]


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("railway", ("Europe/Stockholm", "Sweden"), "time_zone: not a time zone"),
        ("railway", ('["Köping"]', '["Berg"]'), "'Berg' is in west too"),
        ("railway", ('["Köping"]', '["Oslo"]'), "'Oslo' is not a station or yard"),
        ("sections", ("Berg,station", "Berg,halt"), "row 4, column type"),
        ("sections", ("Berg,Köping,,", "Berg,,,"), "row 5, column to: a line needs"),
        ("sections", ("Berg,Köping,,", "Åby,Berg,,"), "row 3 already has a line"),
        ("sections", ('södra"', "södra"), "row 4: a quote"),
        ("sections", ("1031.25,,,,yes", "1031,25,,,,yes"), "row 6: 9 cells under 8 headings"),
        ("sections", ("type,name", "type,TYPE"), "2 columns named type"),
        ("tracks", None, "this table is needed"),
        ("tracks", ("length_m", "lenght_m"), "column lenght_m: .*name it length_m"),
        ("tracks", ("Berg-Köping,1", "Köping,1"), "Berg-Köping has no track"),
        ("tracks", ("Berg,1,1200", "Berg,2,1200"), "Berg, 2 is already in row 3"),
        ("tracks", ("freight|", "Freight|"), "'Freight' is spelt 'freight'"),
        ("trains", ("630", "900"), "no track of Berg lets a freight train of 900 m stop"),
        ("trains", ("a,4512", "z,4512"), "'z' is not a train in timetable.csv"),
        ("timetable", "", "the file is empty"),
        ("timetable", ("place", "plase"), "no column place; did you mean 'plase'"),
        ("timetable", ("yes,2", "yes,7"), "Berg has no track '7'"),
        ("timetable", ("06:25", "06:15"), "row 3, column departure: .* before the arrival"),
        ("timetable", ("13:10", "06:10"), "row 4, column arrival: .* running order"),
        ("timetable", ("b,Berg,,2026-04-04 00:05,,,\n", ""), "no line in sections.csv joins"),
        ("timetable", ("2026-04-04 00:05", ""), "needs an arrival, a departure or both"),
        ("shipments", ("Åby|Köping", "Åby|Berg"), "'Berg' is not a yard in yards.csv"),
        ("shipments", ("Åby|Köping", "Köping|Åby"), "no train .* from Köping to Åby"),
        ("yards", ("Köping,45.5\n", ""), "capacity_cars: .* between two yards"),
        ("railway", ("[timetable]", "[redirection]\nmin_wagons = 11\n[timetable]"), "least 11"),
        ("rosters", ("Rc1,a,", "Rc1,a,\nRc2,a,\nRc3,a,"), "row 4, .* two locomotives already"),
        ("depots", (",2\n", f",2\nKöping,7200,{LATE_SHIFT}"), "overlaps that of row 2"),
        ("depots", (",2\n", f",2\nKöping,60,{LATE_SHIFT}"), "row 2 gives 7200 for Köping"),
        ("rosters", ("Rc1,a,", "Rc1,,"), "either a train or an inspection"),
        ("depots", ("22:00", "12:00"), "column end: .* before the start"),
    ],
)
def test_each_fault_is_named(tmp_path, table, change, message):
    with pytest.raises(InputError, match=message):
        load_railway(sample.write(tmp_path, **{table: change}))


def test_a_table_longer_than_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_ROWS", 6)
    assert errors(tmp_path) == ["timetable.csv: longer than the limit of 6 rows"]


def test_columns_and_files_that_are_not_read_are_noted(tmp_path):
    sample.write(tmp_path, trains=("weight", "owner"), prices=None)
    (tmp_path / "price.csv").touch()
    load_railway(tmp_path, findings := Findings())
    assert "did you mean 'prices.csv'" in findings.notes[0]
    assert "'owner' is not read" in findings.notes[1]


def test_times_of_day_run_on_past_midnight(tmp_path):
    start, _, end = run_a(tmp_path, "2026-03-14", ",23:40", "23:58,00:02", "0:30,")
    assert end.arrival - start.departure == timedelta(minutes=50)


def test_a_run_through_the_repeated_hour_keeps_its_true_length(tmp_path):
    start, _, end = run_a(tmp_path, "2026-10-25", ",02:30", "02:55,02:05", "02:40,")
    assert end.arrival - start.departure == timedelta(minutes=70)


def test_the_repeated_hour_is_otherwise_refused_or_settled_by_the_setting(tmp_path):
    clocks = ",01:30", ",02:30", "03:30,"
    with pytest.raises(InputError, match=r"row 3, column departure: .* comes twice"):
        run_a(tmp_path, "2026-10-25", *clocks)
    setting = "[areas]", '[files]\nrepeated_hour = "second"\n[areas]'
    _, berg, _ = run_a(tmp_path, "2026-10-25", *clocks, railway=setting)
    assert berg.departure.isoformat() == "2026-10-25T02:30:00+01:00"


def test_validate_counts_what_is_there_and_checks_the_events(tmp_path):
    events = sample.write(tmp_path) / "events.jsonl"
    line = '{"train": 4512, "event": "passed", "place": "Bergg", "time": "2026-03-14 06:30"}\n'
    events.write_text(line)
    result = CliRunner().invoke(main, ["validate", str(tmp_path)])
    assert result.exit_code == 0
    assert "5 sections, 4 tracks, 2 trains, 6 calls" in result.stdout
    assert "line 1: the railway has no place 'Bergg'" in result.stderr

    events.write_text(line + line.replace("passed", "flew"))
    result = CliRunner().invoke(main, ["validate", str(tmp_path)])
    assert result.exit_code == 2
    assert "events.jsonl, line 2: " in result.stderr
