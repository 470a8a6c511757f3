import json
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from tests.unit.files.test_workbook import workbook
from tests.unit.railway import sample, weekly
from tests.unit.railway.weekly import local
from turnout.railway import load_railway
from turnout.railway.fit import misfits, running_out
from turnout_cli.main import main

FOLLOWER = "next,Åby,,2026-03-04 12:08\nnext,Berg,2026-03-04 12:28,\n"


def validate(folder, *events):
    lines = (json.dumps({"time": "2026-03-04 06:05"} | event) for event in events)
    (folder / "events.jsonl").write_text("\n".join(lines))
    return CliRunner().invoke(main, ["validate", str(folder)])


def blocked(**fields):
    return {"section": "Åby-Berg", "status": "blocked"} | fields


LATE_UPDATE = {"time": "2026-03-04 09:00", "until": "2026-03-04 08:00"}


@pytest.mark.parametrize(
    ("events", "start"),
    [
        ([blocked(until="2026-03-03 08:00")], "06:05"),
        ([blocked(start="2026-03-04 22:00", until="2026-03-04 22:00")], "22:00"),
        ([{"yard": "Dala", "status": "closed", "until": "2026-03-04 06:00"}], "06:05"),
        ([blocked(), blocked(**LATE_UPDATE)], None),
        ([blocked(**LATE_UPDATE, id="a"), blocked(id="a")], None),
        ([blocked(tracks=["1"]), blocked(**LATE_UPDATE, tracks=["2"])], "09:00"),
        ([blocked(), blocked(status="open"), blocked(**LATE_UPDATE)], "09:00"),
    ],
)
def test_an_until_must_be_after_the_start_of_its_outage(tmp_path, events, start):
    result = validate(weekly.write(tmp_path), *events)
    assert result.exit_code == (2 if start else 0)
    if start:
        cause = f"{events[-1]['until']}:00+01:00 is not after the start of its outage, "
        assert f"line {len(events)}: until: {cause}2026-03-04 {start}" in result.output


def test_changes_in_a_log_are_checked_and_make_their_trains_known(tmp_path):
    calls = [
        {"place": p, "departure": f"2026-03-04 0{8 + n}:00"} for n, p in enumerate(("Åby", "Berg"))
    ]
    moves = [{"train": t, "event": "departed", "place": "Åby"} for t in ("9901", "out@2026-03-04")]
    result = validate(weekly.write(tmp_path), {"train": "9901", "calls": calls}, *moves)
    assert (result.exit_code, "has no train" in result.output) == (0, False)
    result = validate(tmp_path, {"train": "9901", "calls": calls[::-1]})
    assert (result.exit_code, "line 1: schedule of 9901, call 2" in result.output) == (2, True)


def test_a_timetable_that_needs_more_blocks_is_noted(tmp_path):
    timetable = weekly.TABLES["timetable.csv"] + FOLLOWER
    assert misfits(load_railway(weekly.write(tmp_path, timetable=timetable))) == []
    result = validate(weekly.write(tmp_path, timetable=timetable, sections=("Berg,3", "Berg,2")))
    assert result.exit_code == 0
    assert "layout at Åby-Berg: no track is free for 1 train, first for next" in result.output
    assert "at 2026-03-04 12:08 because of once" in result.output


def test_a_clash_on_one_day_of_the_week_is_found(tmp_path):
    folder = weekly.write(
        tmp_path,
        trains=("night,", "sunday,,,,Sun\nnight,"),
        timetable=("once,Åby", "sunday,Berg,,23:30\nsunday,Dala,23:50,\nonce,Åby"),
    )
    (clash,) = misfits(load_railway(folder), local("03-04 12:00"))
    assert (clash.run, clash.other) == ("night@2026-03-08", "sunday@2026-03-08")


def test_coupled_runs_need_one_track(tmp_path):
    timetable = weekly.TABLES["timetable.csv"] + FOLLOWER.replace("8", "0")
    assert misfits(load_railway(weekly.write(tmp_path, timetable=timetable)))
    trains = weekly.TABLES["trains.csv"].replace("dates\n", "dates,coupled_to\nnext,,,,,,,,once\n")
    assert misfits(load_railway(weekly.write(tmp_path, timetable=timetable, trains=trains))) == []


def test_a_timetable_that_is_about_to_run_out_is_noted(tmp_path):
    catalogue = weekly.catalogue(tmp_path)
    assert running_out(catalogue, local("12-01 00:00")) is None
    assert "runs out in 3 days, at 2027-01-01 03:30" in running_out(catalogue, local("12-28 12:00"))
    soon = datetime.now(UTC).date() + timedelta(days=5)
    weekly.write(tmp_path, trains=("2026-01-01,2026-12-31", f",{soon}"), timetable=("2026", "2020"))
    assert "note: the timetable runs out in" in validate(tmp_path).output


@pytest.mark.parametrize(("version", "exit_code"), [(1, 0), (2, 2)])
def test_a_column_like_a_later_one_is_an_error_only_in_a_later_folder(tmp_path, version, exit_code):
    settings = ("time_zone", f"format_version = {version}\ntime_zone")
    result = validate(weekly.write(tmp_path, railway=settings, sections=("blocks", "block")))
    assert (result.exit_code, "blocks" in result.output) == (exit_code, True)


def test_a_run_of_one_call_is_noted(tmp_path):
    result = validate(sample.write(tmp_path, timetable=("b,Köping", "c,Köping")))
    assert "c has only one call, at Köping" in result.output


@pytest.mark.parametrize("category", ["Freight", "FREIGHT"])
def test_a_category_that_differs_in_case_is_refused(tmp_path, category):
    trains = f"id,category,capacity_cars\na,{category},40\nb,freight,\n"
    result = validate(sample.write(tmp_path, trains=trains))
    assert (result.exit_code, f"'freight' is spelt '{category}'" in result.output) == (2, True)


@pytest.mark.parametrize(
    ("saved", "other", "read"),
    [("4512.0", "b", "4512"), ('"4,512"', "b", "4512"), ("4512.0", "4512.1", "4512.0")],
)
def test_a_train_number_that_a_program_has_reformatted(tmp_path, saved, other, read):
    changes = {
        name: sample.TABLES[f"{name}.csv"]
        .replace("\na,", f"\n{saved},")
        .replace("\nb,", f"\n{other},")
        for name in ("timetable", "trains", "lots")
    }
    railway = load_railway(sample.write(tmp_path, rosters=(",a,", f",{saved},"), **changes))
    assert railway.runs[read].train.length_m == 630
    assert railway.lots[0].train == railway.rosters[0].train == read


def test_a_workbook_serves_as_a_table_unless_the_table_is_there(tmp_path):
    plain = load_railway(sample.write(tmp_path))
    workbook(tmp_path / "Yards.xlsx", one=[["id", "cars_per_h"], ["Åby", 61], ["Köping", 45.5]])
    assert load_railway(tmp_path) == plain
    (tmp_path / "yards.csv").unlink()
    assert [yard.cars_per_h for yard in load_railway(tmp_path).yards] == [61, 45.5]
