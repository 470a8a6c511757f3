"""TAF TSI messages in and out."""

import pytest

from tests.unit.feeds import messages
from tests.unit.feeds.messages import feed, interruption, path, running, told, utc, xml
from turnout.contracts.forecasts import TrainForecast
from turnout.errors import InputError
from turnout.files.xml import Schema, parse_xml
from turnout_feeds.movements import import_movements, load_mapping
from turnout_feeds.taf.forecasts import NAMESPACE, ForecastWriter

LEFT = running(1, "02", "21:30", "21:40")


def imported(tmp_path, *texts):
    (tmp_path / "taf.xml").write_text("".join(texts))
    return import_movements(tmp_path / "taf.xml", load_mapping("taf"))


def test_paths_become_runs_and_reports_their_events(tmp_path):
    after_midnight = running(3, "01", "22:45", "22:50")
    texts = path(), path("02:00", end="00:45"), path("03:00", stage="9"), LEFT, after_midnight
    result = imported(tmp_path, *texts)
    assert list(result.railway.runs) == ["41001@2026-07-01", "41001@2026-07-03"]
    assert [f"{c.place} {c.departure:%d %H:%M}" for c in result.railway.timetable[:3]] == [
        "SE00001 01 23:30",
        "SE00002 01 23:55",
        "SE00003 02 00:45",
    ]
    assert told(result.events) == ["departed SE00001 21:40", "arrived SE00003 22:50"]
    assert {event.train for event in result.events} == {"41001@2026-07-01"}


def test_a_live_path_is_a_schedule_for_each_of_its_days_and_may_be_withdrawn():
    read = feed("taf")
    first, second = read(path())
    assert (first.type, first.train, second.train) == (
        "schedule",
        "41001@2026-07-01",
        "41001@2026-07-03",
    )
    assert str(first.calls[-1].arrival) == "2026-07-02 00:30:00+02:00"
    assert read(path("02:00")) == []
    [withdrawn] = read(path("03:00", days="001", stage="32"))
    assert (told([withdrawn]), withdrawn.service_date.day) == (
        ["cancelled SE00001-SE00003 03:00"],
        3,
    )


def test_a_path_that_the_railway_has_is_passed_on_only_when_it_changes(tmp_path):
    read = feed("taf", imported(tmp_path, path(days="1")).railway)
    assert read(path(days="1")) == []
    assert [event.train for event in read(path("02:00", days="1", end="00:45"))] == ["41001"]


def test_an_interruption_ahead_under_way_and_ended():
    read = feed("taf")
    ahead = read(interruption(2, "21:50", "23:00", status="2", sent="21:45"))
    [stopped] = read(interruption(2, "21:55", "23:10"))
    ended = read(interruption(2, "21:55", "23:10", status="0", sent="22:30"))
    assert told([*ahead, stopped, *ended]) == [
        "forecast SE00002 21:45 until 23:00",
        "arrived SE00002 21:55 until 23:10",
        "forecast SE00002 22:30 until 22:30",
    ]
    assert stopped.cause == "interrupted, hot axle box"


def test_a_position_on_the_line_inside_an_envelope():
    ahead = xml("NextLocation", messages.location(2))
    ahead += xml("ProportionOfDistanceBetweenLocations", "40")
    on_line = xml("GeoLocalisationOnNetwork", xml("NetworkProjectedLocation", ahead))
    report = LEFT.replace("</TrainLocationReport>", f"{on_line}</TrainLocationReport>")
    [event] = feed("taf")(xml("Envelope", xml("Body", report.partition("\n")[2])))
    assert (told([event]), event.fraction) == (["between SE00001-SE00002 21:40"], 0.4)


@pytest.fixture
def schema(tmp_path):
    """A stand-in for the Agency's, which admits only running information."""
    anything = xml("sequence", '<any processContents="skip" maxOccurs="unbounded"/>')
    element = xml("element", xml("complexType", anything)).replace(
        "<element", '<element name="TrainRunningInformationMessage"'
    )
    names = {"xmlns": "http://www.w3.org/2001/XMLSchema", "targetNamespace": NAMESPACE}
    (tmp_path / "s.xsd").write_text(xml("schema", element, **names))
    return Schema(tmp_path / "s.xsd")


FORECAST = TrainForecast(
    train="41001@2026-07-01",
    number="41001",
    area="main",
    time=utc("21:40"),
    state="running",
    calls=[
        {"place": "SE00001", "departure": utc("21:40"), "state": "departed"},
        {"place": "Berg", "arrival": utc("22:00"), "departure": utc("22:00")},
        {"place": "Loop", "arrival": utc("22:10"), "departure": utc("22:20")},
        {"place": "SE3", "arrival": utc("22:42"), "published_arrival": utc("22:30")},
    ],
)


def test_messages_in_and_out_are_held_against_a_schema(schema):
    assert feed("taf", schema=schema)(LEFT)
    with pytest.raises(InputError, match=r"line 2: against the schema: .*PathDetailsMessage"):
        feed("taf", schema=schema)(path())
    with pytest.raises(InputError, match="the forecast of train 41001"):
        ForecastWriter("2174", "0074", schema=schema).message(FORECAST)


def test_a_forecast_names_the_places_ahead_that_have_a_code():
    writer = ForecastWriter("2174", "0074", {"Berg": "SE00002"})
    message = writer.message(FORECAST)
    [document] = parse_xml(message.xml.decode(), "forecast")
    passing, arrival = document["TrainRunningForecastMessage"]["TrainLocationReport"]
    assert (passing["Location"]["LocationPrimaryCode"], passing["TrainLocationStatus"]) == (
        "2",
        "05",
    )
    assert (arrival["TrainLocationStatus"], arrival["TrainDelay"]) == (
        "01",
        {"AgainstBooked": "+0012"},
    )
    assert "forecast SE00003 21:40 until 22:42" in told(feed("taf")(message.xml.decode()))
    assert writer.message(FORECAST) == message
    assert writer.message(FORECAST.replace(state="arrived")) is None
    with pytest.raises(InputError, match="up to 8 characters"):
        writer.message(FORECAST.replace(number="Night Mail 2"))
