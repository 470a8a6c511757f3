import random
from datetime import timedelta

import pytest

from tests.integration.detector.corridors import corridors, reports
from tests.unit.streaming.samples import START
from turnout.contracts.feeds import ClockTick
from turnout.errors import InputError
from turnout.streaming.codec import to_json
from turnout.streaming.settings import KafkaSettings
from turnout_detector.area import Area
from turnout_detector.core import Detector, Reading, detector
from turnout_detector.shell.arrival import ArrivalOrder
from turnout_detector.shell.checkpoint import Checkpoint, SavedArea
from turnout_detector.shell.clock import WallClock
from turnout_detector.shell.entries import Entry, Origin, pack, unpack
from turnout_detector.shell.partition import Partition

RAILWAY = corridors(areas=1, hours=0.5)


def record(timestamp, partition=0, value=b"", key=None):
    return Origin("topic", partition, 0, timestamp, value, key)


def test_a_backlog_fetched_in_uneven_pieces_comes_out_in_order_of_arrival():
    rng = random.Random(0)
    waiting = {partition: [] for partition in range(4)}
    for timestamp in range(2000):
        partition = rng.choices(range(4), weights=[20, 5, 1, 1])[0]
        waiting[partition].append(record(timestamp, partition))
    order, released = ArrivalOrder(), []
    while order.held or any(waiting.values()):
        fetched = {}
        for partition, records in waiting.items():
            if records and partition not in order.held and rng.random() < 0.7:
                fetched[partition], waiting[partition] = records[:50], records[50:]
        released += order.release(fetched, [p for p in waiting if waiting[p]], now_s=0)
    assert [r.timestamp for r in released] == list(range(2000))


def test_a_partition_that_never_answers_holds_the_others_only_briefly():
    order = ArrivalOrder()
    assert order.release({0: [record(5)]}, behind=[1], now_s=0) == []
    assert order.release({}, behind=[1], now_s=3) == [record(5)]
    assert order.release({0: [record(6)]}, behind=[1], now_s=4) == [record(6)]


NOW = int(START.timestamp())
AT_REST = Reading(NOW, NOW, on_wall=False, next_timer=NOW + 3600, is_holding=False, leap=None)


def ticks(reading, times, wall_s=0):
    """The seconds past `START` of the ticks at these times, after input at time 100."""
    clock = WallClock(reading, 100)
    found = (clock.tick(reading, now_s, wall_s) for now_s in times)
    return [tick and (tick.time - START).total_seconds() for tick in found]


def test_the_clock_runs_on_from_the_last_report_and_ticks_when_a_timer_is_due():
    assert ticks(AT_REST._replace(now=0), [200]) == [None]
    assert ticks(AT_REST, [101, 109, 110, 111, 700]) == [None, None, 10, None, 600]
    assert ticks(AT_REST._replace(next_timer=NOW + 1), [100.5, 101, 101.5]) == [None, 1, None]


def test_a_clock_that_keeps_wall_time_never_passes_it_and_catches_up_with_it():
    on_wall = AT_REST._replace(on_wall=True)
    assert ticks(on_wall, [120], wall_s=NOW + 12) == [12]
    assert ticks(on_wall, [120, 130], wall_s=NOW + 5000) == [20, 5000]


@pytest.mark.parametrize(("leap", "expected"), [(None, 1), (NOW + 600, 600)])
def test_a_held_report_is_settled_once_the_feed_has_paused(leap, expected):
    holding = AT_REST._replace(is_holding=True, leap=leap)
    assert ticks(holding, [101, 101.1, 101.2, 101.3, 101.4]) == [None] * 3 + [expected, None]


def test_entries_are_packed_into_records_that_any_broker_takes():
    entries = [Entry(0, True, 3, offset, 7, bytes(1000)) for offset in range(1000)]
    records = list(pack(entries))
    assert max(map(len, records)) < 250_000
    assert [entry for packed in records for entry in unpack(packed)] == entries


def test_a_checkpoint_is_read_back_unless_it_is_of_a_later_version():
    areas = {"Åby": SavedArea(b"one\ntwo", 5, {(0, 3): (9, 77)}), "b": SavedArea(b"three")}
    data = Checkpoint(8, 41, areas).to_bytes()
    assert Checkpoint.from_bytes(data) == Checkpoint(8, 41, areas)
    with pytest.raises(InputError, match="version 2"):
        Checkpoint.from_bytes(data.replace(b'"format_version":1', b'"format_version":2'))


@pytest.fixture
def partition():
    return Partition(Detector(RAILWAY), RAILWAY.areas, Checkpoint(1), KafkaSettings(), live=True)


def test_a_repeat_is_dropped_but_a_topic_made_anew_is_not_taken_for_one(partition):
    def handled_after(offsets, timestamp):
        value = to_json(reports(RAILWAY)[0])
        (packed,) = pack(Entry(0, True, 0, offset, timestamp, value) for offset in offsets)
        return partition.take(record(NOW * 1000, value=packed, key=b"area-0")).handled

    assert handled_after([0, 1, 2], timestamp=1000) == 3
    assert handled_after([1, 2, 3], timestamp=1000) == 4
    assert handled_after([0, 1], timestamp=9000) == 6


def test_live_an_absurd_tick_from_a_feed_does_not_move_the_clock(partition):
    events = [reports(RAILWAY)[0], ClockTick(time=START + timedelta(days=400))]
    (packed,) = pack(Entry(0, False, 0, n, n, to_json(event)) for n, event in enumerate(events))
    effects = partition.take(record((NOW + 9000) * 1000, value=packed, key=b"area-0"))
    assert [unmatched.reason for unmatched in effects.unmatched.values()] == ["ahead_of_clock"]
    assert not effects.outputs, "the train would have fallen silent"


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        (b"area-0", b"{}", "not a record"),
        (b"area-0", b"\x01?", "cut short"),
        (b"x", b"\x01", "'x'"),
    ],
)
def test_a_foreign_record_in_the_log_is_a_dead_letter(partition, key, value, reason):
    (letter,) = partition.take(record(0, value=value, key=key)).letters
    assert reason in letter.reason


def test_a_rule_that_fails_on_its_timer_is_passed_over_and_costs_no_event(monkeypatch):
    area, (first, second, *_) = Area(Detector(RAILWAY), "area-0"), reports(RAILWAY)
    area.step(first)
    area.state.timers.set("forget", "a run", area.state.now + 1)
    area.save()
    monkeypatch.setitem(detector._RULES, "forget", lambda *_: 1 / 0)
    (notice,) = area.step(ClockTick(time=first.time + timedelta(seconds=1)))
    assert "ZeroDivisionError" in notice.text
    assert (area.step(second), area.state.facts.trains_heard) == ([], second.time.timestamp())
