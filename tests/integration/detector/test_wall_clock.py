"""A live detector, whose clock is the wall's."""

from datetime import UTC, datetime, timedelta

from tests.deploy.alerting import until_alerts
from tests.integration.detector.corridors import RUN_S, corridors, reports
from tests.integration.detector.rig import rigged, until
from turnout.contracts.events import Disruption, SolveRequest
from turnout.contracts.feeds import SectionStatus
from turnout.contracts.heartbeats import Heartbeat
from turnout.contracts.topics import TRAIN_POSITIONS
from turnout.streaming.admin import ensure_topics
from turnout.streaming.codec import Message
from turnout_detector.shell.checkpoint import Checkpoint
from turnout_detector.shell.topics import CHECKPOINTS, partition_of

POSITIONS = {"topic": TRAIN_POSITIONS.name}


def now():
    return datetime.now(UTC).replace(microsecond=0)


def in_full_swing():
    """A railway whose trains have run on time for an hour, and their reports."""
    railway = corridors(areas=1, start=now() - timedelta(hours=1))
    return railway, reports(railway, late_share=0, every_s=20, between=(None, now()))


async def next_heartbeat(rig):
    """It was begun after this call."""
    before = len(rig.of(Heartbeat))
    await until(lambda: len(rig.of(Heartbeat)) > before + 1, "a heartbeat")
    return rig.of(Heartbeat)[-1]


async def block(rig, line):
    await rig.publisher.publish(SectionStatus(time=now(), section=line, status="blocked"))

    def requests():
        blocked = {d.id for d in rig.of(Disruption) if d.place == line}
        return [r for r in rig.of(SolveRequest) if blocked & {r.disruption, *r.other_disruptions}]

    return (await until(requests, "a request"))[0]


async def test_a_report_20_minutes_fast_raises_nothing_and_blinds_nobody(bare_kafka, tmp_path):
    railway, backlog = in_full_swing()
    last = [event for event in backlog if event.event == "between" and event.fraction < 0.3][-1]

    def position(fast_s=0):
        fraction = min(1, last.fraction + (now() - last.time).total_seconds() / RUN_S)
        return last.replace(time=now() + timedelta(seconds=fast_s), fraction=fraction)

    async with rigged(bare_kafka, railway, tmp_path, clock="wall", feed_stale_s=1) as rig:
        await rig.send(backlog)
        worker = await rig.start().ready()
        await rig.publisher.publish(position())
        await next_heartbeat(rig)
        await rig.publisher.publish(position(fast_s=1200))
        await until(lambda: worker.metric("turnout_fast_reports_total", **POSITIONS) == 1)
        await next_heartbeat(rig)
        assert 1100 < worker.metric("turnout_feed_skew_seconds", **POSITIONS) <= 1200
        age_s = worker.metric("turnout_feed_age_seconds", **POSITIONS)

        assert await worker.terminate() == 0
        worker = await rig.start().ready()
        heartbeat = await next_heartbeat(rig)
        [feed] = heartbeat.feeds
        assert (feed.feed, feed.stale, feed.skew_s > 1100) == ("train_position", True, True)
        assert worker.metric("turnout_feed_age_seconds", **POSITIONS) > age_s
        assert heartbeat.areas == ["area-0"]
        assert heartbeat.time <= now()
        assert not rig.of(Disruption)

        request = await block(rig, "A0S3-A0S4")
        assert request.time <= now() + timedelta(seconds=2)
        assert rig.of(Disruption)[0].type == "section_blocked"
        await until_alerts(worker, tmp_path, "TurnoutFeedFast")


async def test_another_release_publishes_what_it_finds_after_the_checkpoint(bare_kafka, tmp_path):
    railway, backlog = in_full_swing()
    async with rigged(bare_kafka, railway, tmp_path, clock="wall") as rig:
        await rig.send(backlog)
        worker = await rig.start().ready()
        request = await block(rig, "A0S3-A0S4")
        assert await worker.terminate() == 0

        count = (await ensure_topics(rig.kafka, [CHECKPOINTS]))[CHECKPOINTS.name]
        number = partition_of("area-0", count)
        without_basis = Message(b"%d" % number, Checkpoint(count).to_bytes())
        await rig.publisher.send_raw(rig.kafka.topic(CHECKPOINTS), without_basis, number)
        await rig.publisher.flush()
        rig.start()
        await until(lambda: rig.of(SolveRequest).count(request) == 2, "the request again")
