"""TRUST's messages, alone and against a railway from CIF."""

import json

import pytest
from click.testing import CliRunner

from tests.unit.feeds import messages
from tests.unit.feeds.messages import activation, feed, movement, told, trust
from turnout.errors import InputError
from turnout.railway import load_railway
from turnout_cli.main import main
from turnout_feeds.memory import Memory
from turnout_feeds.movements import import_movements, load_mapping

LEFT = movement("05:12", "DEPARTURE", "01100", "06:00", "06:10", platform=" 1")
PASSED = movement("05:32", "DEPARTURE", "01200", "06:20", "06:30")


@pytest.mark.parametrize(
    ("day", "sent", "british", "utc"),
    [
        ("2026-01-14", "06:11", "06:10", "06:10"),
        ("2026-07-01", "05:11", "06:10", "05:10"),
        ("2026-10-25", "00:31", "01:30", "00:30"),
        ("2026-10-25", "01:31", "01:30", "01:30"),
        ("2026-03-29", "01:11", "02:10", "01:10"),
    ],
)
def test_its_timestamps_count_from_the_british_clock(day, sent, british, utc):
    report = movement(sent, "ARRIVAL", "01100", british, british, day=day)
    assert told(feed("trust")([report])) == [f"arrived 01100 {utc}"]


def test_a_recording_imports_by_itself(tmp_path):
    off_route = movement("05:52", "ARRIVAL", "01900", "06:50", "06:50")
    off_route["body"]["planned_timestamp"] = "0"
    text = json.dumps([activation(), LEFT]) + json.dumps(
        [PASSED, off_route, trust("0008", "06:00")]
    )
    (tmp_path / "trust.json").write_text(text)
    result = import_movements(tmp_path / "trust.json", load_mapping("trust"))
    [run] = result.railway.runs.values()
    assert (run.train.number, run.train.category) == ("6M01", "freight")
    assert [f"{call.place} {call.departure:%H:%M%z}" for call in run.calls] == [
        "01100 06:00+0100",
        "01200 06:20+0100",
    ]
    assert told(result.events) == [
        "departed 01100 05:10",
        "passed 01200 05:30",
        "arrived 01900 05:50",
    ]
    assert "TRUST changes of location, not read: 1." in result.notes


@pytest.fixture(scope="module")
def railway(tmp_path_factory):
    """H00001 has an overlay on the day, and H00002 the same headcode two hours later."""
    folder = tmp_path_factory.mktemp("gb")
    records = [
        *messages.TIPLOCS,
        messages.schedule("ALDER 0500, SIDING 0520"),
        messages.schedule(messages.WAY, dates="260701260701", layer="O"),
        messages.schedule("ALDER 0800, BIRCH 0820", uid="H00002"),
    ]
    (folder / "s.cif").write_text(messages.cif(*records))
    done = CliRunner().invoke(main, ["import", "cif", f"{folder}/s.cif", "--out", f"{folder}/r"])
    assert done.exit_code == 0, done.output
    return {"railway": load_railway(folder / "r"), "places": folder / "r" / "place-codes.csv"}


def test_an_activation_ties_a_train_to_its_schedule_across_a_restart(railway, tmp_path):
    with Memory(tmp_path / "state") as memory:
        assert feed("trust", memory=memory, **railway)([activation()]) == []
        memory.commit()
    with Memory(tmp_path / "state") as memory:
        off_route = movement("05:41", "ARRIVAL", "01300", "09:40", "06:40")
        events = feed("trust", memory=memory, **railway)([LEFT, PASSED, off_route])
    assert {event.train for event in events} == {"H00001.2@2026-07-01"}
    assert told(events) == ["departed ALDER 05:10", "departed BIRCH 05:30", "arrived CEDAR 05:40"]
    assert events[0].track == "1"


def test_without_its_activation_a_train_is_known_by_headcode_place_and_time(railway):
    later = movement("07:12", "DEPARTURE", "01100", "08:00", "08:10", train_id="116M01MZ01")
    elsewhere = movement("07:12", "DEPARTURE", "77777", "08:00", "08:10", train_id="776M01MZ01")
    read = feed("trust", **railway)
    assert [e.train for e in read([LEFT, later, elsewhere])] == [
        "H00001.2@2026-07-01",
        "H00002@2026-07-01",
    ]
    assert "outside the railway: 1" in read.summary()


def test_cancellation_reinstatement_and_change_of_origin(railway):
    at = {"loc_stanox": "01300", "dep_timestamp": "06:45"}
    batch = [
        activation(),
        trust("0002", "04:00", canx_type="EN ROUTE", canx_reason_code="M8", **at),
        trust("0005", "04:10", **at),
        trust("0006", "04:20", **at),
    ]
    read = feed("trust", **railway)
    events = read(batch)
    assert told(events) == [
        "cancelled CEDAR 04:00",
        "reinstated CEDAR 04:10",
        "cancelled ALDER-CEDAR 04:20",
    ]
    assert (events[0].cause, read(batch)) == ("M8", [])


def test_a_correction_replaces_a_report_and_is_not_undone_when_that_comes_again():
    read = feed("trust")
    correction = movement("09:00", "DEPARTURE", "01100", "06:00", "06:04")
    assert told(read([LEFT]) + read([correction]) + read([LEFT])) == [
        "departed 01100 05:10",
        "departed 01100 05:04",
    ]


def test_a_train_after_midnight_keeps_the_day_and_the_id_with_which_it_started():
    read, change = feed("trust"), trust("0007", "22:00", revised_train_id="114M01MA01")
    late = movement("00:01", "ARRIVAL", "01400", "00:50", "01:00", day="2026-07-02")
    late["body"]["train_id"] = "114M01MA01"
    [event] = read([change, late])
    assert (event.train, str(event.service_date)) == ("116M01MA01", "2026-07-01")


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"CA_MSG": {}}, "not a TRUST message"),
        (trust("0003", "05:00", train_id="6M01"), "not ten characters"),
        (LEFT | {"body": LEFT["body"] | {"actual_timestamp": "noon"}}, "not milliseconds"),
    ],
)
def test_a_faulty_message_is_refused_by_cause(message, cause):
    with pytest.raises(InputError, match=f"record 1: .*{cause}"):
        feed("trust")([message])
