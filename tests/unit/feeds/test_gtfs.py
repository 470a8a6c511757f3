from datetime import date

import pytest
from click.testing import CliRunner

from tests.unit.feeds import gtfs_sample as sample
from turnout.errors import InputError
from turnout.files import limits
from turnout.railway import load_railway, read_events
from turnout_cli.main import main
from turnout_feeds.gtfs.convert import import_gtfs
from turnout_feeds.gtfs.reader import read_feed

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
    railway = load_railway(tmp_path / "out")
    [event] = read_events(tmp_path / "out/events.jsonl", railway)
    assert (railway.runs[event.train].train.number, event.place) == ("101", "B")


def test_an_express_passes_the_stations_between_and_runs_past_midnight(tmp_path):
    assert calls(runs(tmp_path)["night@2026-03-14"]) == ["C 14 23:40*", "B 15 00:10", "A 15 00:20*"]


def test_times_count_from_twelve_hours_before_noon_when_the_clocks_change(tmp_path):
    start = runs(tmp_path, date(2026, 3, 8))["local@2026-03-08"].calls[0]
    assert start.departure.isoformat() == "2026-03-08T08:00:00-07:00"


def test_a_stop_without_times_gets_one_between_its_neighbours(tmp_path):
    local = runs(tmp_path, stop_times=("8:10:00,8:11:00", ","))["local@2026-03-14"]
    assert calls(local)[1] == "B 14 08:20*"


def test_a_trip_at_intervals_is_a_run_each_time(tmp_path):
    table = "trip_id,start_time,end_time,headway_secs\nlocal,10:00:00,11:00:00,1800\n"
    starts = [calls(run)[0] for run in runs(tmp_path, frequencies=table).values()]
    assert starts == ["A 14 10:00*", "A 14 10:30*", "C 14 23:40*"]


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
    ],
)
def test_a_bad_feed_is_refused_by_place_and_cause(tmp_path, table, change, cause):
    with pytest.raises(InputError, match=cause):
        runs(tmp_path, **{table: change})


def test_an_archive_that_unpacks_beyond_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 200)
    with pytest.raises(InputError, match=r"stop_times\.txt, unpacked: larger than the limit"):
        runs(tmp_path)
