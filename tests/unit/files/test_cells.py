from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader
from turnout.files.values import NumberReader, read_label, read_name

ZONE = ZoneInfo("Europe/Stockholm")
LOCAL = LocalTime(ZONE)


def instant(cell, others=(), order=None):
    return LOCAL.instant(TimeReader.surveying([cell, *others], ZONE, order).moment(cell))


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14T14:30:00+01:00",
        "2026-03-14T13:30:00.250Z",
        "2026-03-14 14:30",
        "2026-03-14 14.30",
        "2026-03-14 08:30 -0500",
        "2026-03-14 13:30 UTC",
        "2026-03-14 14:30 CET",
        "2026-03-13 38:30",
        "2026/3/14 14:30:00",
        "14.03.2026 14:30",
        "14/03/26 14h30",
        "3/14/2026 2:30 PM",
        "14-Mar-26 14:30",
        "Sat, 14 Mar 2026 14:30:00 +0100",
        "March 14th, 2026 at 2:30 p.m.",
        "20260314T143000",
        "202603141430",
        "46095.60417",
        "46095,604166667",
        "1773495000",
        "1773495000000",
    ],
)
def test_spellings_of_one_instant(cell):
    assert instant(cell) == datetime(2026, 3, 14, 13, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("03/04/2026 10:00", "3 April 2026; set date_order"),
        ("26-03-14 10:00", "year_first"),
        ("2026-02-30 10:00", "not a day of the calendar"),
        ("2026-03-14", "no time of day"),
        ("14:30", "no date"),
        ("2026-03-14 14:61", "not a time that a clock shows"),
        ("2026-03-14 14:30 CEST", "not the time of Europe/Stockholm"),
        ("2026-03-29 02:30", "does not exist"),
        ("2026-10-25 02:30", "comes twice.*repeated_hour"),
        ("0001-01-01 00:00", "in the year 1, outside 1980 to 2199"),
        ("1970-01-01 00:00", r"in the year 1970.*\[values\] empty"),
        ("0", "in the year 1970"),
        ("0675", "not a time that a clock shows"),
    ],
)
def test_doubtful_times_are_refused_by_cause(cell, cause):
    with pytest.raises(ValueError, match=cause):
        instant(cell)


def test_other_dates_or_the_setting_settle_day_and_month():
    cell = "03/04/2026 10:00"
    assert instant(cell, ["13/04/2026 10:00"]).month == 4
    assert instant(cell, ["04/13/2026 10:00"]).month == 3
    assert instant(cell, order="month_first").month == 3
    with pytest.raises(ValueError, match="date_order"):
        instant(cell, ["13/04/2026 10:00", "04/13/2026 10:00"])


def test_a_run_past_midnight_settles_day_and_month():
    times, cell = TimeReader(ZONE), "03/04/2026 23:50"
    assert times.settled_by([(cell, "04/04/2026 00:10")]).moment(cell).month == 4
    assert times.settled_by([(cell, "03/05/2026 00:10")]).moment(cell).month == 3
    with pytest.raises(ValueError, match="date_order"):
        times.settled_by([(cell, "04/04/2026 23:50")]).moment(cell)


@pytest.mark.parametrize(
    ("clocks", "offsets"),
    [
        ("01:50 02:20 02:50 02:10 02:40 03:05", [[2], [2], [2], [1], [1], [1]]),
        ("01:50 02:20 03:05", [[2], [2, 1], [1]]),
        ("02:21 02:20", [[2, 1], [2, 1]]),  # A slip of a minute is no proof.
        ("03:05 02:50 02:10", [[1], [2, 1], [2, 1]]),  # Nor is a log that is sorted backwards.
    ],
)
def test_the_order_of_a_run_settles_the_repeated_hour(clocks, offsets):
    meanings = LOCAL.in_order([datetime.fromisoformat(f"2026-10-25 {c}") for c in clocks.split()])
    assert [[t.utcoffset() / timedelta(hours=1) for t in each] for each in meanings] == offsets


@pytest.mark.parametrize(
    ("cells", "delimiter", "value"),
    [
        (["12,5"], ";", 12.5),
        (["1 234,5"], ";", 1234.5),
        (["1,234.5"], ",", 1234.5),
        (["−1e3"], ",", -1000),
        (["1.234"], ",", 1.234),
        (["1,234"], ";", 1.234),
        (["1.234", "0,5"], ";", 1234),
        (["1.234", "0.5"], ";", 1.234),
    ],
)
def test_numbers_are_read_in_the_light_of_their_file(cells, delimiter, value):
    assert NumberReader.surveying(cells, delimiter, None).number(cells[0]) == value


def test_an_ambiguous_number_names_the_setting():
    with pytest.raises(ValueError, match=r"1\.234 or 1234; set decimal_mark"):
        NumberReader.surveying(["1.234"], ";", None).number("1.234")
    assert NumberReader.surveying(["1.234"], ";", ",").number("1.234") == 1234


@pytest.mark.parametrize("cell", ["inf", "1e999", "12 m", "1,23,4", ".", "1_000"])
def test_what_is_no_number_is_refused(cell):
    with pytest.raises(ValueError, match="not a number"):
        NumberReader().number(cell)


def test_ids_that_a_spreadsheet_took_for_numbers():
    cells = ["4512.0", "4,512", "4,000", "007", "1.2"]
    assert [read_label(cell) for cell in cells] == ["4512", "4512", "4000", "007", "1.2"]
    with pytest.raises(ValueError, match="rounded"):
        read_name("2.02404E+11")


@pytest.mark.parametrize(
    ("cell", "clock"),
    [("0600", "06:00:00"), ("600", "06:00:00"), ("2359H", "23:59:30"), ("060015", "06:00:15")],
)
def test_the_times_of_a_working_timetable(cell, clock):
    read = TimeReader(ZoneInfo("UTC")).moment(cell, date(2026, 3, 4))
    assert str(read) == f"2026-03-04 {clock}"
