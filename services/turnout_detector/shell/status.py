"""What a worker says of its areas and their feeds, in metrics and in heartbeats."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import get_args

from turnout.contracts.events import DisruptionType
from turnout.contracts.heartbeats import FeedHealth, Heartbeat
from turnout.contracts.topics import FEEDS, TRAIN_POSITIONS, Topic
from turnout.observability import metrics
from turnout.streaming.heartbeats import HeartbeatTimer
from turnout_detector.core import Detector
from turnout_detector.shell.partition import LoggedArea
from turnout_detector.shell.settings import DetectorSettings


class Status:
    def __init__(self, detector: Detector, settings: DetectorSettings) -> None:
        self._detector = detector
        self._settings = settings
        self._started = time.time()
        self.timer = HeartbeatTimer("detector")

    def report(self, areas: Sequence[LoggedArea]) -> Heartbeat:
        """Set the gauges, and return the same picture as a heartbeat."""
        states = [area.state for area in areas]
        types = Counter(d.type for state in states for d in self._detector.open_disruptions(state))
        for name in get_args(DisruptionType):
            metrics.OPEN_DISRUPTIONS.labels(name).set(types[name])
        now = max((self._detector.reading(state).now for state in states), default=0)
        ends = states[0].runs.tables.ends if states else None
        metrics.TIMETABLE_LEFT.set(math.inf if ends is None else ends - (now or time.time()))
        return Heartbeat(
            id=self.timer.id,
            service="detector",
            areas=[area.name for area in areas],
            time=datetime.fromtimestamp(now, UTC) if now else None,
            feeds=[feed for topic in FEEDS if (feed := self._feed(topic, areas))],
        )

    def _feed(self, topic: Topic, areas: Sequence[LoggedArea]) -> FeedHealth | None:
        """A feed's age is kept in checkpoints, so a restart does not hide its silence."""
        heard = max((area.last_heard(topic) for area in areas), default=0)
        if heard or topic is TRAIN_POSITIONS:
            since = heard or self._started
            metrics.FEED_AGE.labels(topic.name).set_function(lambda: max(0, time.time() - since))
        if not heard:
            return None
        feed = topic.model.model_fields["type"].default
        # An area that has not heard this feed lately may remember a skew that is long mended.
        skews = (a.state.clock.skew_s.get(feed, 0) for a in areas if a.last_heard(topic) == heard)
        skew_s, age_s = max(skews, key=abs), max(0, time.time() - heard)
        metrics.FEED_SKEW.labels(topic.name).set(skew_s)
        is_continuous = topic is TRAIN_POSITIONS and self._settings.live
        stale = is_continuous and age_s > self._settings.feed_stale_s
        return FeedHealth(feed=feed, age_s=round(age_s, 1), skew_s=skew_s, stale=stale)
