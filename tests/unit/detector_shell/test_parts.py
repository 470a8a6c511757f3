import random
from datetime import timedelta

import pytest

from tests.integration.detector.corridors import corridors, reports
from tests.unit.streaming.samples import START
from turnout.contracts.feeds import ClockTick
from turnout.errors import InputError
from turnout.streaming.codec import to_json
from turnout.streaming.settings import KafkaSettings
from turnout_detector.core import Detector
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


def test_the_clock_ticks_when_a_burst_ends_and_then_runs_on_with_the_wall():
    clock = WallClock(settle_s=78)
    assert clock.tick(100) is None, "it has no time before the first report"
    clock.hear(START, 100)
    assert [clock.tick(now_s) for now_s in (100.1, 100.2, 100.3, 100.4)] == [None] * 4
    assert clock.tick(101).time == START + timedelta(seconds=79)
    assert clock.tick(101.5) is None
    assert clock.tick(700).time == START + timedelta(seconds=678)


def test_one_slow_round_is_not_taken_for_a_quiet_area():
    clock = WallClock(settle_s=78)
    clock.hear(START, 100)
    for now_s in (100.1, 100.2, 100.3, 100.4):
        clock.hear(START, now_s)
        assert clock.tick(now_s) is None
    assert clock.tick(101.5) is None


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
        return partition.take(record(0, value=packed, key=b"area-0")).handled

    assert handled_after([0, 1, 2], timestamp=1000) == 3
    assert handled_after([1, 2, 3], timestamp=1000) == 4
    assert handled_after([0, 1], timestamp=9000) == 6


def test_live_an_absurd_tick_from_a_feed_does_not_move_the_clock(partition):
    events = [reports(RAILWAY)[0], ClockTick(time=START + timedelta(days=400))]
    (packed,) = pack(Entry(0, False, 0, n, n, to_json(event)) for n, event in enumerate(events))
    effects = partition.take(record(0, value=packed, key=b"area-0"))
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
