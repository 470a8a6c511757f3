from types import SimpleNamespace

import pytest
from aiokafka.errors import PolicyViolationError

from turnout.contracts.topics import DISRUPTIONS, TRAIN_POSITIONS
from turnout.errors import InputError
from turnout.streaming.admin import create_topics
from turnout.streaming.settings import KafkaSettings

MIB = 2**20


class Cluster:
    """Stands in for a managed cluster, with a policy on the settings of new topics."""

    def __init__(self, allows):
        self.allows, self.made = allows, {}

    async def create_topics(self, topics):
        self.made |= {t.name: t.topic_configs for t in topics if self.allows(t.topic_configs)}
        refused = PolicyViolationError.errno
        errors = [(t.name, 0 if t.name in self.made else refused, "no") for t in topics]
        return SimpleNamespace(topic_errors=errors)


def has_limited_sizes(settings):
    is_small = int(settings.get("max.message.bytes", 0)) <= 8 * MIB
    return is_small and int(settings.get("segment.bytes", 50 * MIB)) >= 50 * MIB


def has_no_segments(settings):
    return has_limited_sizes(settings) and not any("segment" in name for name in settings)


@pytest.mark.parametrize("allows", [has_limited_sizes, has_no_segments])
async def test_a_topic_settles_for_what_the_cluster_allows(allows):
    cluster = Cluster(allows)
    await create_topics(cluster, KafkaSettings(), [DISRUPTIONS, TRAIN_POSITIONS], 3)
    settings = cluster.made[DISRUPTIONS.name]
    assert (settings["max.message.bytes"], settings["min.insync.replicas"]) == (str(8 * MIB), "2")
    assert "compact" in settings["cleanup.policy"]


async def test_durability_is_not_given_up():
    cluster = Cluster(lambda settings: settings.get("min.insync.replicas") != "2")
    with pytest.raises(InputError, match=r"cannot create the topic rail\.disruptions: no"):
        await create_topics(cluster, KafkaSettings(), [DISRUPTIONS], 3)
