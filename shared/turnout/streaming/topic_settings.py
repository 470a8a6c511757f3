"""The settings that a topic should have, and those that will do where a cluster refuses them."""

from turnout.contracts.topics import Topic

FOR_EVER = -1
"""As a topic's `retention_days`."""

DAY_MS = 86_400_000
_MIB = 2**20


def essential_settings(topic: Topic) -> dict[str, str]:
    """Without these, Turnout loses data or takes a backlog in the wrong order."""
    for_ever = topic.retention_days == FOR_EVER
    compacted = "compact" if for_ever else "compact,delete"
    return {
        "cleanup.policy": compacted if topic.compacted else "delete",
        "retention.ms": str(FOR_EVER if for_ever else topic.retention_days * DAY_MS),
        # The detector judges its feeds by its own clock, with which it stamps its log.
        "message.timestamp.type": "LogAppendTime" if is_public(topic) else "CreateTime",
    }


def is_public(topic: Topic) -> bool:
    return not topic.name.startswith("turnout.")


def acceptable_settings(topic: Topic, replication: int) -> list[dict[str, str]]:
    """From the best to the least. Managed clusters limit the sizes of messages and segments."""

    def sizes(message_mib: int, segment_mib: int) -> dict[str, int]:
        # Kafka neither deletes nor compacts the segment that it is writing.
        limits = {"max.message.bytes": message_mib * _MIB, "segment.ms": DAY_MS}
        return limits | ({"segment.bytes": segment_mib * _MIB} if topic.compacted else {})

    needed = essential_settings(topic) | {"min.insync.replicas": "2" if replication >= 3 else "1"}
    tiers = [sizes(16, 32), sizes(8, 64), {"max.message.bytes": 8 * _MIB}, {}]
    return [needed | {name: str(size) for name, size in tier.items()} for tier in tiers]


def partitions_for(topic: Topic, wanted: int | None) -> int:
    """A topic with one partition has it for the sake of order."""
    return (wanted or topic.partitions) if topic.partitions > 1 else 1
