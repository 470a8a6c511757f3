"""Changes to the timetable outlast the workers that took them in, and the topic they came on."""

from datetime import timedelta

from tests.integration.detector.corridors import START, corridors
from tests.integration.detector.rig import rigged, until
from tests.integration.streaming.cluster import expire
from turnout.contracts.events import Disruption
from turnout.contracts.feeds import AcceptedChange, Schedule, TrainPosition
from turnout.contracts.forecasts import TrainForecast
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.topics import SCHEDULES, TRAIN_POSITIONS
from turnout.streaming.admin import admin_client
from turnout_detector.shell.topics import AREA_LOG, CHECKPOINTS, Receipt

RAILWAY = corridors(areas=4, hours=3)
MOVED = [name for name in RAILWAY.runs if name.startswith("A0S0T")][-12:]
"""Trains of the first area's corridor, which schedules move to the others'."""


def minute(minutes):
    return START + timedelta(minutes=minutes)


def schedule(train, area, last_place="S1"):
    calls = [
        {"place": f"A{area}S0", "departure": minute(-60 + MOVED.index(train))},
        {"place": f"A{area}{last_place}", "arrival": minute(-55 + MOVED.index(train))},
    ]
    return Schedule(time=minute(-70), train=train, calls=calls)


async def assert_followed(rig, trains):
    """Each leaves its new origin late. Their reports come on every partition, so to each worker."""
    for number, train in enumerate(trains):
        place = f"A{1 + MOVED.index(train) % 3}S0"
        report = TrainPosition(time=minute(-30), train=train, event="departed", place=place)
        await rig.publisher.send(report, partition=number % TRAIN_POSITIONS.partitions)
    await rig.publisher.flush()

    def late():
        return {d.train: d.delay_s for d in rig.of(Disruption) if d.type == "train_late"}

    await until(lambda: set(trains) <= late().keys(), "the late trains")
    assert all(abs(late()[t] - 60 * (30 - MOVED.index(t))) < 60 for t in trains)
    await until(lambda: set(trains) <= {f.train for f in rig.of(TrainForecast)}, "forecasts")
    assert not any(receipt.unmatched for receipt in rig.of(Receipt))


def areas_by_worker(rig):
    return {beat.id: beat.areas for beat in rig.of(Heartbeat)}


async def test_changes_outlast_a_rebalance_a_restart_and_the_loss_of_topics(bare_kafka, tmp_path):
    async with rigged(bare_kafka, RAILWAY, tmp_path) as rig:
        first = await rig.start().ready()
        await rig.publisher.publish(schedule(MOVED[0], 1, last_place="Nowhere"))
        await rig.publisher.publish(*(schedule(t, 1 + n % 3) for n, t in enumerate(MOVED)))
        await until(lambda: len({c.id for c in rig.of(AcceptedChange)}) == len(MOVED), "changes")
        [letter] = await rig.letters(1)
        assert (letter.topic, letter.offset) == (rig.kafka.topic(SCHEDULES), 0)
        assert "Nowhere" in letter.reason

        second = rig.start()
        await until(lambda: sorted(map(len, areas_by_worker(rig).values())) == [2, 2], "sharing")
        await assert_followed(rig, MOVED[:4])
        for worker in (first, second):
            assert await worker.terminate() == 0

        await expire(rig.kafka, SCHEDULES)
        for number in range(AREA_LOG.partitions):
            await expire(rig.kafka, AREA_LOG, number)
        (tmp_path / "railway/timetable.csv").write_text("a slip of the editor")
        worker = await rig.start().ready()
        await assert_followed(rig, MOVED[4:8])
        assert worker.metric("turnout_timetable_left_seconds") < 5 * 3600
        assert await worker.terminate() == 0

        async with admin_client(rig.kafka) as admin:
            await admin.delete_topics([rig.kafka.topic(t) for t in (AREA_LOG, CHECKPOINTS)])
        rig.start()
        await assert_followed(rig, MOVED[8:])
