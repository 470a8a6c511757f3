from datetime import date, timedelta

import pytest
from click.testing import CliRunner

from tests.unit.feeds import gtfs_sample as sample
from turnout.errors import InputError
from turnout.files import limits
from turnout.railway import Catalogue, load_railway, read_events
from turnout_cli.main import main
from turnout_feeds.gtfs.convert import import_calendar, import_gtfs
from turnout_feeds.gtfs.reader import read_feed
from turnout_feeds.importing import Assumptions, write_folder

DAY = date(2026, 3, 14)


def runs(folder, day=DAY, **changes):
    return import_gtfs(read_feed(sample.write(folder, **changes)), day, 1, [], DAY).railway.runs


def calls(run):
    return [f"{call.place} {call.departure:%d %H:%M}{'*' * call.stop}" for call in run.calls]


def test_the_command_takes_its_day_and_events_from_the_trip_updates(tmp_path):
    update = sample.snapshot(sample.at("08:20"), {"stop_id": "b2", "departure": {"delay": 300}})
    (tmp_path / "u.pb").write_bytes(update.SerializeToString())
    arguments = f"{sample.write(tmp_path)} --out {tmp_path}/out --trip-updates {tmp_path}/u.pb"
    result = CliRunner().invoke(main, ["import", "gtfs", *arguments.split()])
    assert "2 runs on 2026-03-14, at 3 stations" in result.output
    assert "other types (buses, say): 1 trip." in result.output
    assert "Birch" in (tmp_path / "out/network.svg").read_text("utf-8")
    assert "Saturday 14 March 2026" in (tmp_path / "out/trains.svg").read_text("utf-8")
    railway = load_railway(tmp_path / "out")
    event, _ = read_events(tmp_path / "out/events.jsonl", railway)
    assert (railway.runs[event.train].train.number, event.place) == ("101", "B")


def test_an_express_passes_the_stations_between_and_runs_past_midnight(tmp_path):
    assert calls(runs(tmp_path)["night@2026-03-14"]) == ["C 14 23:40*", "B 15 00:10", "A 15 00:20*"]


def test_times_count_from_twelve_hours_before_noon_when_the_clocks_change(tmp_path):
    start = runs(tmp_path, date(2026, 3, 8))["local@2026-03-08"].calls[0]
    assert start.departure.isoformat() == "2026-03-08T08:00:00-07:00"


def test_a_stop_without_times_gets_one_between_its_neighbours(tmp_path):
    local = runs(tmp_path, stop_times=("8:10:00,8:11:00", ","))["local@2026-03-14"]
    assert calls(local)[1] == "B 14 08:20*"


def test_a_trip_at_intervals_is_a_run_each_time_and_last_nights_train_is_there(tmp_path):
    table = "trip_id,start_time,end_time,headway_secs\nlocal,10:00:00,11:00:00,1800\n"
    starts = [calls(run)[0] for run in runs(tmp_path, frequencies=table).values()]
    assert starts == ["C 13 23:40*", "A 14 10:00*", "A 14 10:30*", "C 14 23:40*"]


def test_a_day_without_trains_is_refused_with_the_days_that_have_some(tmp_path):
    with pytest.raises(InputError, match="from 2026-03-01 to 2026-03-31"):
        runs(tmp_path, date(2026, 3, 20))


@pytest.mark.parametrize(
    ("table", "change", "cause"),
    [
        ("agency", ("America/", ""), "not a time zone"),
        ("routes", ("rail,2", "rail,0"), "route types are 0, 3"),
        ("trips", ("daily,night", ",night"), "trips.txt, row 3, column service_id"),
        ("stop_times", ("b2", "zz"), "row 3: stop 'zz' is not in stops.txt"),
        ("stop_times", ("24:20:00", "00:20:00"), "row 5: the trip goes back in time"),
        ("stop_times", ("C,5", "C,2"), "stop_sequence 2 twice"),
        ("stops", ("37.4", "374"), "row 6: 374, -122 is not a latitude"),
        ("calendar_dates", ("20,2", "20,0"), "exception_type is 0, and must be 1 or 2"),
    ],
)
def test_a_bad_feed_is_refused_by_place_and_cause(tmp_path, table, change, cause):
    with pytest.raises(InputError, match=cause):
        runs(tmp_path, **{table: change})


def test_an_archive_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 200)
    with pytest.raises(InputError, match=r"stop_times\.txt, unpacked: larger than the limit"):
        runs(tmp_path)


@pytest.mark.parametrize("change", [("24:20:00", "00:20:00"), ("a1,2", "zz,2"), ("a1,2", "a1,")])
def test_a_trip_with_a_bad_row_can_be_left_out_whole(tmp_path, change):
    path = sample.write(tmp_path, stop_times=change)
    with pytest.raises(InputError, match="--skip-bad-rows"):
        read_feed(path)
    feed = read_feed(path, skip_bad_rows=True)
    assert list(feed.trips) == ["local"]
    assert "stop_times.txt, row 5" in feed.notes[-1]


@pytest.mark.parametrize("position", [",-122", "37.1,", "0,-122", "NA,-122"])
def test_a_stop_with_one_coordinate_has_no_position(tmp_path, position):
    stops = f"stop_id,stop_lat,stop_lon\na1,37.0,-122\nb2,{position}\nC,37.4,-122\n"
    railway = import_gtfs(read_feed(sample.write(tmp_path, stops=stops)), DAY, 1, [], DAY).railway
    assert railway.section_by_id["b2"].km is None
    assert all((section.km or 0) < 100 for section in railway.sections)


@pytest.mark.parametrize(
    ("table", "change", "note"),
    [
        ("stops", ("-122,A", "-122,a"), "1 parent station, such as 'a'"),
        ("trips", ("daily,night", "Daily,night"), "1 trip, such as night of 'Daily'"),
    ],
)
def test_a_reference_that_leads_nowhere_is_noted(tmp_path, table, change, note):
    assert note in " ".join(read_feed(sample.write(tmp_path, **{table: change})).notes)


def test_a_brand_in_place_of_a_number_gets_the_trips_id(tmp_path):
    assert runs(tmp_path, trips=("101", "IR"))["local@2026-03-14"].train.number == "IR local"


BLOCK = {
    "trips": "route_id,service_id,trip_id,block_id\nrail,daily,local,7\nrail,extra,night,7\n",
    "calendar_dates": "service_id,date,exception_type\n"
    "daily,20260320,2\ndaily,20260402,1\nextra,20260314,1\nextra,20260316,1\n",
}


def test_the_trips_of_a_block_are_connected(tmp_path):
    feed = read_feed(sample.write(tmp_path, **BLOCK))
    [turn] = import_gtfs(feed, DAY, 2, [], DAY).railway.connections
    assert (turn.from_train, turn.to_train) == ("local@2026-03-14", "night@2026-03-14")
    assert (turn.place, turn.gap_s, turn.cost_s) == ("C", 300, None)


def test_the_calendar_gives_each_day_the_runs_of_a_dated_import(tmp_path):
    feed = read_feed(sample.write(tmp_path, **BLOCK))
    write_folder(import_calendar(feed, [], Assumptions()), tmp_path / "out")
    catalogue = Catalogue(load_railway(tmp_path / "out"))
    first = date(2026, 2, 27)
    dated = import_gtfs(feed, first, 40, [], DAY).railway
    assert len(dated.runs) == 33
    for day in (first + timedelta(days) for days in range(40)):
        for name in (f"local@{day}", f"night@{day}"):
            run = catalogue.run(name)
            assert (run and list(run.calls)) == (
                (name in dated.runs and dated.runs[name].calls) or None
            )
    assert [c.from_train for c in catalogue.connections_to("night@2026-03-16")] == [
        "local@2026-03-16"
    ]
