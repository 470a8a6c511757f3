"""Workbooks as tables."""

import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from turnout.errors import InputError
from turnout.files import Findings, limits, read_table


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (4512, "4512"),
        (123456789012, "123456789012"),
        (0.1 + 0.2, "0.3"),
        (True, "yes"),
        (date(2026, 3, 4), "2026-03-04"),
        (datetime.fromisoformat("2026-03-04 06:09:59.999"), "2026-03-04 06:10:00"),
        (time(6, 10), "06:10:00"),
        (time(0, 0), "00:00:00"),
        (timedelta(hours=25, minutes=10), "25:10:00"),
        ('Åby, "north"\nyard', 'Åby, "north" yard'),
        ("#N/A", "#N/A"),
    ],
)
def test_a_cell_is_read_as_the_sheet_shows_it(tmp_path, value, cell):
    path = workbook(tmp_path / "t.xlsx", data=[["id", "value"], ["a", value]])
    [row] = read_table(path, ["id", "value"], [], Findings()).rows
    assert row.cells["value"] == cell


def test_midnight_is_a_time_among_times(tmp_path):
    times = [[datetime.fromisoformat(f"2026-03-04 {clock}")] for clock in ("00:00", "00:10")]
    table = read_table(workbook(tmp_path / "t.xlsx", data=[["at"], *times]), ["at"], [], Findings())
    assert list(table.cells(["at"])) == ["2026-03-04 00:00:00", "2026-03-04 00:10:00"]


def test_the_sheet_with_the_columns_is_read_and_rows_keep_their_numbers(tmp_path):
    data = [[], ["Spring timetable"], [None, "ID", "Value"], [], [None, "a", 1]]
    path, findings = workbook(tmp_path / "t.xlsx", cover=[["Read me"]], data=data), Findings()
    assert read_table(path, ["id", "value"], [], findings).rows == [(5, {"id": "a", "value": "1"})]
    assert findings.notes == [f"{path}: sheet 'cover' is not read, only 'data'"]


def test_a_stray_cell_far_from_the_table_is_refused_by_its_place(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "id", "x"
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="reaches to XFD1000000, beyond the limit"):
        read_table(tmp_path / "t.xlsx", ["id"], [], Findings())


def test_a_damaged_oversized_or_other_archive_is_refused(tmp_path, monkeypatch):
    path = workbook(tmp_path / "t.xlsx", data=[["id"], *[["a"]] * 2000])
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:900])
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("t.csv", "id\na\n")
    monkeypatch.setattr(limits, "FILE_BYTES", 50_000)
    for name, cause in ("cut.xlsx", "cut short"), ("t.zip", "unpack it"), ("t.xlsx", "limit"):
        with pytest.raises(InputError, match=cause):
            read_table(tmp_path / name, ["id"], [], Findings())
