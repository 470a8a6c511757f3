import random
from datetime import date, timedelta

import pytest

from tests.unit.railway import sample, weekly
from tests.unit.railway.weekly import at, local
from turnout.errors import InputError
from turnout.railway import Catalogue, load_railway, save_railway
from turnout.railway.calendars import Calendar, read_days, write_days


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    return weekly.catalogue(tmp_path_factory.mktemp("weekly"))


def ids(found):
    return [each.id for each in found]


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("Mon-Fri", "1111100"),
        ("mon | WED", "1010000"),
        ("Fri – Mon, Wednesday", "1010111"),
        ("Sa Su", "0000011"),
        ("daily", "1111111"),
        ("0000011", "0000011"),
    ],
)
def test_days_of_the_week(cell, days):
    assert read_days(cell) == read_days(write_days(days)) == days


@pytest.mark.parametrize("cell", ["11", "Mon-", "S", "Mon-Tue-Wed", "12345", "often"])
def test_unclear_days_are_refused(cell):
    with pytest.raises(ValueError, match="days"):
        read_days(cell)


def test_the_first_and_last_days_are_the_outermost_that_a_calendar_includes():
    rng, month = random.Random(0), [date(2026, 3, 1) + timedelta(n) for n in range(30)]
    for _ in range(200):
        first, last = sorted(rng.choices(month, k=2))
        calendar = Calendar(
            days="".join(rng.choices("001", k=7)),
            first_date=first,
            last_date=last,
            except_dates=rng.sample(month, 12),
            extra_dates=rng.sample(month, rng.randrange(2)),
        )
        days = [day for day in month if calendar.includes(day)] or [None]
        assert (calendar.first_day, calendar.last_day) == (days[0], days[-1])


def test_a_recurring_train_has_a_run_on_each_of_its_days(catalogue):
    assert ids(catalogue.spans_starting(at("03-04 06:00"), at("03-07 23:40"))) == [
        *("out@2026-03-04", "once", "night@2026-03-04", "night@2026-03-05"),
        *("out@2026-03-06", "night@2026-03-06"),
    ]
    for name in ("out", "out@2026-03-05", "out@2026-03-07", "out@2027-01-04", "once@2026-03-04"):
        assert catalogue.run(name) is None
    assert (catalogue.begins, catalogue.ends) == (at("01-01 06:00"), at("12-31 23:40") + 13_800)


def test_a_run_goes_on_past_midnight(catalogue):
    run = catalogue.run("night@2026-03-04")
    assert (run.train.number, run.train.recurs) == ("night", False)
    assert (run.calls[1].arrival, run.train.crew_until) == (
        local("03-05 00:05"),
        local("03-05 02:00"),
    )
    assert ids(catalogue.spans_during(at("03-05 03:00"), at("03-05 04:00"))) == [run.train.id]
    assert ids(catalogue.spans_named("4512", at("03-04 06:30"), at("03-06 06:00"))) == [
        "out@2026-03-04"
    ]


@pytest.mark.parametrize(("day", "arrival"), [("03-28", "04:30+02:00"), ("10-24", "02:30+01:00")])
def test_a_run_takes_as_long_as_ever_when_the_clocks_change(catalogue, day, arrival):
    calls = catalogue.run(f"night@2026-{day}").calls
    assert calls[0].departure.timestamp() == at(f"{day} 23:40")
    assert calls[-1].arrival.timetz().isoformat("minutes") == arrival


def test_windows_side_by_side_hold_each_run_once(tmp_path):
    hours = [f"{hour:02}:{minute}" for hour in range(28) for minute in ("00", "30")]
    catalogue = weekly.catalogue(
        tmp_path,
        trains=weekly.TABLES["trains.csv"] + "".join(f"t{hour},,,,daily\n" for hour in hours),
        timetable=weekly.TABLES["timetable.csv"]
        + "".join(f"t{hour},Åby,,{hour}\nt{hour},Berg,{hour} +2d,\n" for hour in hours),
    )
    for days in (range(26, 32), range(23, 29)):
        month = "03" if days[0] == 26 else "10"
        start, end = at(f"{month}-{days[2]} 00:00"), at(f"{month}-{days[-1]} 00:00")
        names = [f"{t}@2026-{month}-{day}" for t in catalogue.railway.recurring for day in days]
        every = sorted(s for s in map(catalogue.span, names) if s and start <= s.start < end)
        steps = range(start, end, 1200)
        assert [s for t in steps for s in catalogue.spans_starting(t, t + 1200)] == every


def test_the_other_tables_recur(catalogue):
    day = at("03-04 00:00"), at("03-05 00:00")
    assert [lot.wagons for lot in catalogue.lots("out@2026-03-04")] == [10, 4]
    assert [lot.wagons for lot in catalogue.lots("out@2026-03-06")] == [10]
    (shipment,) = catalogue.shipments(*day)
    assert (shipment, shipment.due) == (catalogue.shipment("s@2026-03-04"), local("03-06 12:00"))
    assert ids(catalogue.deadheads(*day)) == ["d@2026-03-03", "d@2026-03-04"]
    assert [shift.end for shift in catalogue.shifts(*day)] == [
        local(f"03-0{d} 14:00") for d in "45"
    ]
    (connection,) = catalogue.connections_to("out@2026-03-04")
    assert catalogue.connections_from("night@2026-03-03") == [connection]
    assert catalogue.connections_from("night@2026-03-04") == []


def test_a_locomotive_begins_and_hands_over_where_its_roster_has_it(catalogue):
    window = at("03-04 12:00"), at("03-06 12:00")
    assert [duty.row.train for duty in catalogue.duties("Rc1", *window)] == [
        *("night@2026-03-04", "night@2026-03-05", "out@2026-03-06"),
    ]
    row = catalogue.locomotive("Rc1", *window)
    assert (row.place, row.ready) == ("Dala", local("03-04 06:45"))
    assert (row.last_inspection, row.next_inspection) == (
        local("03-03 14:00"),
        local("03-10 06:45"),
    )
    assert (row.handover_place, row.handover_time) == ("Dala", local("03-06 23:40"))
    reserve = catalogue.locomotive("Rc2", *window)
    assert reserve.place == reserve.handover_place == "Dala"
    assert reserve.ready <= reserve.last_inspection == local("03-04 12:00")


def test_a_window_is_a_valid_railway_without_calendars(catalogue, tmp_path):
    window = catalogue.dated(at("03-03 12:00"), at("03-05 00:00"))
    save_railway(window, tmp_path)
    read = load_railway(tmp_path)
    assert list(read.runs) == ["night@2026-03-03", "out@2026-03-04", "once", "night@2026-03-04"]
    assert (read.recurring, len(read.connections), len(read.rosters)) == ({}, 1, 4)


def test_a_dated_run_takes_the_place_of_that_day(tmp_path):
    catalogue = weekly.catalogue(tmp_path, timetable=("once,", "out@2026-03-04,"))
    (span,) = catalogue.spans_starting(at("03-04 04:00"), at("03-04 20:00"))
    assert (span.id, span.start) == ("out@2026-03-04", at("03-04 12:00"))
    assert len(catalogue.hauling(span.id)) == 1


def test_a_dated_run_takes_no_rows_from_another_whose_id_begins_alike(tmp_path):
    catalogue = Catalogue(load_railway(sample.write(tmp_path, timetable=("b,", "a@2026-04-03,"))))
    assert (len(catalogue.lots("a")), catalogue.lots("a@2026-04-03")) == (1, [])


def test_calendars_are_saved_as_version_2_and_read_back_the_same(catalogue, tmp_path):
    save_railway(catalogue.railway, tmp_path)
    assert "format_version = 2" in (tmp_path / "railway.toml").read_text()
    assert load_railway(tmp_path) == catalogue.railway


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"timetable": (",06:00", ",2026-03-04 06:00")}, "row 2, column departure: .* time of day"),
        ({"trains": ""}, "trains.csv: the file is empty"),
        ({"timetable": ("06:45", "06:15")}, "06:15 is before out leaves Berg"),
        ({"trains": ("Mon-Fri,2026", "Mon-Fri,2027")}, "last_date 2026-12-31 is before first"),
        ({"trains": ("2026-04-03", "Easter")}, "except_dates: 'Easter' is not a date"),
        ({"depots": ("daily\n", "daily\nDala,7200,13:00,15:00,1,Sun\n")}, "overlaps that of row 2"),
        ({"connections": ("out,Åby", "once,Dala")}, "once does not come to Dala"),
        ({"lots": ("out,W1,4", "once@2026-03-04,W1,4")}, "not a train in timetable.csv"),
    ],
)
def test_a_faulty_calendar_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        weekly.catalogue(tmp_path, **changes)
    assert len(refusal.value.problems) == 1
