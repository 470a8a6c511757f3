"""The bridge against the GTFS-Realtime specification, on the line A - B - C - D."""

import random
from datetime import date

import pytest
from google.transit import gtfs_realtime_pb2 as gtfs

from tests.unit.feeds import gtfs_sample as sample
from tests.unit.feeds.gtfs_sample import at, snapshot
from turnout.contracts.feeds import ClockTick, Schedule
from turnout.railway import Catalogue
from turnout.railway.calendars import local_time
from turnout_cli.driver import RecordedFeed, run_in_process
from turnout_feeds.gtfs.convert import import_calendar, import_gtfs
from turnout_feeds.gtfs.reader import read_feed
from turnout_feeds.gtfs.realtime import Bridge
from turnout_feeds.importing import Assumptions

TRIPS = {
    "local": "A 8:00, B 8:10, C 8:20, D 8:30",
    "back": "D 8:00, A 8:25",
    "loop": "A 9:00, C 9:20, B 9:30, A 9:40",
    "owl": "A 24:10, B 24:20",
    "often": "A 0:00, B 0:10",
}
TABLES = {
    "stops": "stop_id,stop_lat,stop_lon\n"
    + "".join(f"{name},37.{n},-122\n" for n, name in enumerate("ABCD")),
    "trips": "route_id,service_id,trip_id,direction_id\n"
    + "".join(f"rail,daily,{trip},{int(trip == 'back')}\n" for trip in TRIPS),
    "stop_times": "trip_id,stop_sequence,stop_id,arrival_time,departure_time\n"
    + "".join(
        f"{trip},{n},{call[0]},{call[2:]},{call[2:]}\n"
        for trip, calls in TRIPS.items()
        for n, call in enumerate(calls.split(", "), start=1)
    ),
    "frequencies": "trip_id,start_time,end_time,headway_secs\noften,12:00:00,13:00:00,1800\n",
}
DAY = date(2026, 3, 14)


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return read_feed(sample.write(tmp_path_factory.mktemp("feed"), **TABLES))


@pytest.fixture
def bridge(feed):
    return Bridge(feed)


def late(place, minutes, **more):
    event = {"delay": 60 * minutes}
    return {"stop_id": place, "arrival": event, "departure": event, **more}


def timed(place, clock, day=14):
    return {"stop_id": place, "departure": {"time": at(clock, day)}}


def marked(place, relationship):
    return {"stop_id": place, "schedule_relationship": relationship}


def empty(clock):
    return gtfs.FeedMessage(header={"gtfs_realtime_version": "2.0", "timestamp": at(clock)})


def words(event):
    if isinstance(event, Schedule):
        calls = " ".join(f"{call.place}{call.departure:%H:%M}" for call in event.calls)
        return f"{event.train}: {calls}"
    places = event.place + (f"-{event.next_place}" if event.next_place else "")
    return f"{event.event} {places} {event.until or event.time:%H:%M}"


def told(bridge, message):
    return [words(event) for event in bridge.events(message)]


def test_a_forecast_is_sent_where_a_delay_begins_or_grows_and_again_when_it_changes(bridge):
    message = snapshot(at("07:50"), late("A", 5), late("B", 5), late("C", 12))
    assert told(bridge, message) == ["forecast A 08:05", "forecast C 08:32"]
    message.header.timestamp += 30
    assert told(bridge, message) == []
    recovered = snapshot(at("07:52"), late("A", 0), marked("B", "NO_DATA"))
    assert told(bridge, recovered) == ["forecast A 08:00", "forecast C 08:20"]


def test_a_delay_is_propagated_over_skipped_stops_and_up_to_one_without_data(bridge):
    stops = late("A", 5), marked("B", "SKIPPED"), marked("D", "NO_DATA")
    assert told(bridge, snapshot(at("09:00"), *stops))[2:] == [
        "arrived C 08:25",
        "departed C 08:25",
    ]


def test_a_propagated_time_is_no_fact_while_the_train_may_be_losing_time(bridge):
    said = told(bridge, snapshot(at("08:15"), timed("A", "08:00"), late("D", 20)))
    assert said == ["departed A 08:00", "forecast D 08:50"]


def test_a_trips_own_delay_tells_where_it_is_and_yields_to_a_stops(bridge):
    message = snapshot(at("08:22"), late("D", 15))
    message.entity[0].trip_update.delay = 15 * 60
    assert told(bridge, message) == ["departed A 08:15", "forecast B 08:25"]
    message.header.timestamp = at("08:26")
    message.entity[0].trip_update.delay = 20 * 60
    assert told(bridge, message) == ["forecast B 08:30"]


@pytest.mark.parametrize(
    ("seen", "gone", "said"),
    [
        ("08:29", "08:30", ["arrived D 08:30"]),
        ("08:21", "08:22", []),
        ("08:05", "09:00", ["arrived D 08:31"]),
    ],
)
def test_a_finished_trip_that_leaves_the_feed_arrives(bridge, seen, gone, said):
    bridge.events(snapshot(at(seen), late("D", 1)))
    assert told(bridge, empty(gone)) == said
    assert told(bridge, empty("09:30")) == ([] if said else ["arrived D 08:31"])


def test_a_trip_that_leaves_the_feed_on_its_way_does_not_arrive(bridge):
    bridge.events(snapshot(at("08:05"), late("B", 0)))
    assert told(bridge, empty("08:06")) == told(bridge, empty("09:00")) == []


def test_a_differential_feed_ends_a_trip_only_by_deleting_it(bridge):
    bridge.events(snapshot(at("08:29"), late("D", 0)))
    message = empty("08:31")
    message.header.incrementality = gtfs.FeedHeader.DIFFERENTIAL
    assert told(bridge, message) == []
    message.entity.add(id="1", is_deleted=True)
    assert told(bridge, message) == ["arrived D 08:30"]


@pytest.mark.parametrize(("direction", "run"), [(0, "local"), (1, "back"), (None, None)])
def test_a_route_and_start_time_name_a_trip_if_only_one_has_them(bridge, direction, run):
    named = {"route_id": "rail", "start_time": "08:00:00", "direction_id": direction}
    events = bridge.events(snapshot(at("07:00"), late("D", 9), trip="", **named))
    assert {event.train for event in events} == ({f"{run}@{DAY}"} if run else set())


@pytest.mark.parametrize("stop", [timed("A", "00:20", day=15), late("A", 10)])
def test_the_calendar_date_of_a_trip_after_midnight_means_the_run_under_way(bridge, stop):
    events = bridge.events(snapshot(at("00:21", day=15), stop, trip="owl", start_date="20260315"))
    assert {event.train for event in events} == {"owl@2026-03-14"}


def test_tomorrows_trip_can_be_cancelled_while_todays_runs(bridge):
    named = {"start_date": "20260315", "schedule_relationship": "DELETED"}
    [event] = bridge.events(snapshot(at("00:15", day=15), trip="owl", **named))
    assert (event.event, event.train) == ("cancelled", "owl@2026-03-15")


def test_a_trip_at_intervals_is_the_nearest_repeat_under_the_railways_id(feed):
    message = snapshot(at("12:35"), timed("A", "12:34"), trip="often", start_time="12:33:10")
    assert Bridge(feed).events(message)[0].train == "often@2026-03-14+45000"
    railway = import_calendar(feed, [], Assumptions()).railway
    assert Catalogue(railway).run(Bridge(feed, railway).events(message)[0].train)


def test_a_stop_id_counts_for_more_than_a_shifted_sequence(bridge):
    stops = [late(place, 0, stop_sequence=n) for n, place in enumerate("AXB", start=1)]
    assert told(bridge, snapshot(at("08:11"), *stops))[-1] == "departed B 08:10"
    assert "1 updates of stops not on their trips" in bridge.summary()


@pytest.mark.parametrize(("sequence", "call"), [(1, 1), (3, 4), (4, 5), (2, None)])
def test_a_place_visited_twice_has_its_call_counted_with_the_places_passed(bridge, sequence, call):
    stop = {"stop_sequence": sequence, "arrival": {"delay": 3000}}
    assert bridge.events(snapshot(at("08:55"), stop, trip="loop"))[0].call == call


def test_skipped_first_stops_are_cancelled_once_and_can_be_reinstated(bridge):
    skipped = marked("A", "SKIPPED"), marked("B", "SKIPPED")
    assert told(bridge, snapshot(at("07:00"), *skipped)) == ["cancelled A-C 07:00"]
    assert told(bridge, snapshot(at("07:01"), late("C", 0))) == []
    assert told(bridge, snapshot(at("07:02"), late("A", 0))) == ["reinstated A 07:02"]


def test_a_trip_cancelled_on_its_way_ends_where_it_is(bridge):
    bridge.events(snapshot(at("08:11"), late("B", 0)))
    message = snapshot(at("08:12"), schedule_relationship="CANCELED")
    assert told(bridge, message) == ["cancelled B 08:12"]


def test_a_duplicate_is_a_run_of_its_own(bridge):
    message = snapshot(
        at("10:01"), timed("D", "10:00"), trip="back", schedule_relationship="DUPLICATED"
    )
    properties = message.entity[0].trip_update.trip_properties
    properties.trip_id, properties.start_time, properties.start_date = "x", "10:00:00", "20260314"
    schedule, position = bridge.events(message)
    assert words(schedule) == "x@2026-03-14: D10:00 C10:08 B10:16 A10:25"
    assert (position.train, words(position)) == (schedule.train, "departed D 10:00")


@pytest.mark.parametrize("kind", ["ADDED", "NEW"])
def test_an_added_trip_is_scheduled_once_and_then_runs_late(feed, bridge, kind):
    def message(clock, *stops):
        return snapshot(at(clock), *stops, trip="extra", schedule_relationship=kind)

    [schedule] = bridge.events(message("10:50", timed("A", "11:00"), timed("C", "11:20")))
    assert words(schedule) == "extra@2026-03-14: A11:00 B11:10 C11:20"
    Catalogue(import_gtfs(feed, DAY, 1, [], DAY).railway).apply(schedule)
    assert told(bridge, message("11:10", timed("C", "11:30")))[-1] == "forecast C 11:30"
    extended = message("11:11", timed("C", "11:30"), timed("D", "11:40"))
    assert told(bridge, extended) == ["extra@2026-03-14: A11:00 B11:15 C11:30 D11:40"]


def test_a_replacement_changes_the_runs_stops(bridge):
    stops = timed("A", "08:00"), timed("C", "08:18")
    message = snapshot(at("07:00"), *stops, schedule_relationship="REPLACEMENT")
    assert told(bridge, message) == ["local@2026-03-14: A08:00 B08:09 C08:18"]
    message.header.timestamp += 30
    assert told(bridge, message) == []


@pytest.mark.parametrize("seed", range(20))
def test_any_updates_give_no_fact_from_the_future_and_only_schedules_that_fit(feed, seed):
    rng, now = random.Random(seed), at("07:30")
    railway = import_gtfs(feed, DAY, 1, [], DAY).railway
    bridge, catalogue = Bridge(feed, railway), Catalogue(railway)

    def some(**choices):
        return {name: rng.choice(values) for name, values in choices.items() if rng.random() < 0.7}

    def event():
        times = [now + rng.randrange(-2000, 2000)] * 9 + [-5, 2**62]
        return some(time=times, delay=[-90, 0, 600, 2**30], uncertainty=[0, 0, 30])

    for _ in range(60):
        now += rng.choice([0, 30, 30, 600])
        stops = [
            some(stop_id="ABCDX", stop_sequence=range(5), schedule_relationship=[0, 0, 0, 1, 2])
            | {"arrival": event(), "departure": event()}
            for _ in range(rng.randrange(5))
        ]
        named = some(
            schedule_relationship=gtfs.TripDescriptor.ScheduleRelationship.values(),
            start_time=["08:00:00", "12:10:00", "x"],
            start_date=["20260314", "20260314", "00010101", "20990101"],
        )
        for said in bridge.events(snapshot(now, *stops, trip=rng.choice([*TRIPS, "x"]), **named)):
            assert said.time.timestamp() <= now
            if isinstance(said, Schedule):
                catalogue.apply(said)


@pytest.mark.parametrize("listed", [slice(None), slice(1)], ids=["all stops", "the next stop"])
def test_punctual_trains_that_leave_the_feed_raise_nothing(feed, bridge, listed):
    events = []
    for now in range(at("07:50"), at("15:00"), 45):
        message = empty("00:00")
        message.header.timestamp = now
        for run in (run for run in feed.runs_on(DAY) if run.start - 600 < now < run.end):
            update = message.entity.add(id=run.id).trip_update
            update.trip.trip_id = run.trip.id
            update.trip.start_time = (
                f"{(run.start_s or 0) // 3600}:{(run.start_s or 0) // 60 % 60:02}"
            )
            ahead = [n for n, (_, leaves) in enumerate(run.scheduled(), start=1) if leaves > now]
            for sequence in ahead[listed]:
                update.stop_time_update.add(stop_sequence=sequence, arrival={"delay": 0})
        events += bridge.events(message)
    railway = import_gtfs(feed, DAY, 1, [], DAY).railway
    summary = run_in_process(
        railway, RecordedFeed([*events, ClockTick(time=local_time(now, feed.zone))])
    )
    assert len({event.train for event in events}) == 5
    assert (summary.disruptions, dict(summary.unmatched)) == ({}, {})
