"""One mapping on every format, with paths, filters, place codes, cancellations and forecasts."""

import csv
import gzip
import io
import json
from datetime import datetime

import openpyxl
import pyarrow
import pytest
from pyarrow import parquet

from tests.unit.feeds.messages import told, xml
from turnout.errors import InputError
from turnout.files import limits
from turnout_feeds.movements import import_movements, load_mapping

MAPPING = """time_zone = "UTC"
[columns]
run = "run"
place = "place"
event = "kind"
planned = "planned"
actual = "actual"
"""


def row(place, kind, planned, actual=None, run=701, **more):
    times = {"planned": planned, "actual": actual}
    times = {name: clock and f"2026-03-04 {clock}" for name, clock in times.items()}
    return {"run": run, "place": place, "kind": kind} | times | more


ROWS = [
    row("Åby", "dep", "06:00", "06:10"),
    row("Berg", "arr", "06:20", "06:30"),
    row("Berg", "dep", "06:22", "06:31"),
    row("Dala", "arr", "06:40"),
]
EVENTS = ["departed Åby 06:10", "arrived Berg 06:30", "departed Berg 06:31"]
TYPED = [
    r | {name: r[name] and datetime.fromisoformat(r[name]) for name in ("planned", "actual")}
    for r in ROWS
]


def as_csv(rows):
    writer = csv.DictWriter(text := io.StringIO(), dict.fromkeys(k for r in rows for k in r))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def as_workbook():
    book = openpyxl.Workbook()
    for values in (TYPED[0].keys(), *(r.values() for r in TYPED)):
        book.active.append(list(values))
    book.save(data := io.BytesIO())
    return data.getvalue()


def as_parquet():
    parquet.write_table(pyarrow.Table.from_pylist(TYPED), data := io.BytesIO())
    return data.getvalue()


def as_xml(attributes):
    filled = [{name: str(value) for name, value in r.items() if value} for r in ROWS]
    rows = [
        xml("r:row", **r) if attributes else xml("r:row", *(xml(k, v) for k, v in r.items()))
        for r in filled
    ]
    return xml("r:log", *rows, **{"xmlns:r": "urn:example"})


@pytest.fixture
def imported(tmp_path):
    def run(data, more="", mapping=MAPPING):
        (tmp_path / "log").write_bytes(data.encode() if isinstance(data, str) else data)
        (tmp_path / "m.toml").write_text(mapping + more, "utf-8")
        return import_movements(tmp_path / "log", load_mapping(str(tmp_path / "m.toml")))

    return run


LINES = "\n".join(map(json.dumps, ROWS))
NESTED = {"trains": [{"run": 701, "calls": [{k: r[k] for k in list(r)[1:]} for r in ROWS]}]}
LATIN = '<?xml version="1.0" encoding="ISO-8859-1"?>' + as_xml(True)
FORMATS = {
    "csv": (as_csv(ROWS), ""),
    "workbook": (as_workbook(), ""),
    "parquet": (as_parquet(), ""),
    "json lines": (LINES, ""),
    "gzipped": (gzip.compress(LINES.encode()), ""),
    "utf-16": (LINES.encode("utf-16"), ""),
    "array": (json.dumps(ROWS, indent=2), ""),
    "arrays in turn": (json.dumps(ROWS[:1]) + "[]" + json.dumps(ROWS[1:]), ""),
    "connect": ("".join(json.dumps({"schema": {}, "payload": r}) for r in ROWS), ""),
    "nested": (json.dumps(NESTED), '["trains", "calls"]'),
    "xml attributes": (as_xml(True), '"log.row"'),
    "xml elements": (as_xml(False), '"log.row"'),
    "xml in latin-1": (LATIN.encode("latin-1"), '"log.row"'),
}


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_railway_and_events(imported, name):
    data, path = FORMATS[name]
    result = imported(data, path and f"[rows]\npath = {path}")
    assert told(result.events) == EVENTS
    assert result.railway.runs == imported(as_csv(ROWS)).railway.runs


def test_a_dotted_path_reads_json_and_the_table_that_was_flattened_from_it(imported):
    mapping = MAPPING.replace('"place"', '"at.name"')
    nested = [r | {"at": {"name": r["place"]}} for r in ROWS]
    flat = as_csv(ROWS).replace("place", "at.name")
    for data in json.dumps(nested), flat:
        assert told(imported(data, mapping=mapping).events) == EVENTS


@pytest.mark.parametrize("save", [as_csv, json.dumps])
def test_a_filter_leaves_rows_out(imported, save):
    rows = [*ROWS, row("Berg", "shunt", "99:99", mode="bus")]
    assert told(imported(save(rows), "[rows]\nwhere = \"mode != 'bus'\"").events) == EVENTS


def test_a_filter_and_a_column_may_spell_one_heading_differently(imported):
    assert told(imported(as_csv(ROWS), "[rows]\nwhere = \"KIND == 'dep'\"").events) == [
        "departed Åby 06:10",
        "passed Berg 06:31",
    ]


def test_a_constant_is_not_taken_for_a_heading(imported):
    mapping = MAPPING + "category = \"'place'\"\n"
    assert imported(as_csv(ROWS), mapping=mapping).railway.trains[0].category == "place"


def test_place_codes_come_from_a_table_whatever_a_spreadsheet_did_to_them(imported, tmp_path):
    (tmp_path / "codes.csv").write_text(
        "Code;Place;Name\n11;Åby;Åby C\n12.0;Berg;\n14;;\n", "utf-8"
    )
    log = LINES.replace("\\u00c5by", "0011").replace("Berg", "0012")
    places = '[places]\nfile = "codes.csv"\n'
    result = imported(log, places + 'codes = { dala = "D" }')
    assert told(result.events) == EVENTS
    assert {"Åby": "Åby C", "D": None}.items() <= {
        section.id: section.name for section in result.railway.sections
    }.items()
    assert "not in the table of codes: 1" in str(imported(log, places + 'unknown = "skip"').notes)
    with pytest.raises(InputError, match="record 4, column place: 'Dala' is not in the table"):
        imported(log, places + 'unknown = "refuse"')


@pytest.mark.parametrize(
    ("marks", "cancelled"),
    [
        ("111111", ["cancelled A 04:00"]),
        ("001111", ["cancelled B 04:00"]),
        ("000111", ["cancelled B 04:00"]),
        ("110000", ["cancelled A-B 04:00"]),
        ("001100", ["cancelled B-C 04:00"]),
        ("011000", []),
    ],
)
def test_marked_rows_cancel_the_legs_between_them(imported, marks, cancelled):
    rows = [
        row("ABCD"[(at + 1) // 2], "arr" if at % 2 else "dep", f"06:{at}0", gone=mark)
        for at, mark in enumerate(marks)
    ]
    assert told(imported(as_csv(rows), 'cancelled = "gone"').events) == cancelled


def test_a_cancellation_is_known_before_other_trains_are_planned_around_it(imported):
    others = [row("Dala", "dep", "06:42", run=702), row("Berg", "arr", "07:00", run=702)]
    rows = [ROWS[0] | {"platform": "1a"}, *(r | {"gone": True, "platform": 2} for r in others)]
    result = imported(json.dumps(rows), 'cancelled = "gone"\ntrack = "platform"')
    assert told(result.events) == ["cancelled Dala 06:10", "departed Åby 06:10"]
    assert result.events[1].track == "1a"
    assert "1a" in [track.track for track in result.railway.tracks_by_section["Åby"]]


def test_a_forecast_is_told_where_it_shows_more_delay_than_those_before_it(imported):
    way = [("A", "06:00", "06:03"), ("B", "06:10", "06:15"), ("C", "06:20", "06:25")]
    rows = [row(p, "dep", at, eta=f"2026-03-04 {eta}") for p, at, eta in way]
    rows[0]["actual"] = "2026-03-04 06:05"
    rows.append(row("D", "arr", "06:30", eta="2026-03-04 06:50"))
    assert told(imported(as_csv(rows), 'forecast = "eta"').events) == [
        "departed A 06:05",
        "forecast B 06:05 until 06:15",
        "forecast D 06:05 until 06:50",
    ]


def test_an_event_says_which_call_it_is_at_a_place_that_comes_twice(imported):
    way = zip("ABCB", ("06:00", "06:10", "06:20", "06:30"), strict=True)
    result = imported(as_csv([row(place, "dep", at, at) for place, at in way]))
    assert [event.call for event in result.events] == [None, 2, None, 4]


ENTITIES = '<!DOCTYPE log [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><log><row run="&b;"/></log>'


@pytest.mark.parametrize(
    ("data", "more", "cause"),
    [
        (json.dumps(NESTED), "", r"no row has run; the first has trains.*\[rows\] path"),
        (LINES.replace('"place"', '"places"'), "", "did you mean 'places'"),
        (LINES[:-9], "", "line 4, column .*cut short"),
        ("// Saved at noon\n" + LINES, "", "line 1, column 1: not JSON: JSON has no comments"),
        (LINES + "\n17", "", "record 5: 17 is not an object"),
        (LINES.replace('"Dala"', '["a", "b"]'), "", "record 4, column place: this is a list"),
        (LINES.replace("2026-03-04 06:40", "1970-01-01 00:00"), "", r"1970.*\[values\] empty"),
        (
            json.dumps(NESTED).replace("06:22", "6:99"),
            '[rows]\npath = ["trains", "calls"]',
            "record 1, row 3, column planned",
        ),
        (LINES, '[rows]\nwhere = "kind =="', "rows.where: not a path"),
        (LINES, '[rows]\nwhere = "abs(kind)"', "record 1: the path fails here"),
        (ENTITIES, "", "DOCTYPE or entities is not read"),
        (ENTITIES.encode("utf-16"), "", "DOCTYPE or entities is not read"),
        ("<log><row run='&x;'/></log>", "", "not XML: Entity 'x' not defined, line 1"),
        ("<a>" * 70 + "</a>" * 70, "", "limit of 64 levels"),
        ("[" * 5000, "", "limit of 64 levels"),
        (as_parquet()[:-20], "", "Parquet data is damaged"),
        (as_workbook(), '[rows]\nsheet = "Log"', "no sheet 'Log', only Sheet"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_input_is_refused_by_place_and_cause(imported, data, more, cause):
    with pytest.raises(InputError, match=cause):
        imported(data, more)


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("parquet", "TABLE_ROWS"),
        ("parquet", "PARQUET_BYTES"),
        ("array", "TABLE_ROWS"),
        ("xml elements", "XML_BYTES"),
    ],
)
def test_each_reader_has_limits(imported, monkeypatch, name, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="the limit of"):
        imported(FORMATS[name][0])
