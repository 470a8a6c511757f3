"""The source that an address names."""

import re
from collections.abc import Mapping

from turnout.errors import InputError
from turnout.streaming.settings import KafkaSettings
from turnout_feeds.bridge import mqtt, stomp
from turnout_feeds.bridge.http import Endpoint, PolledUrl
from turnout_feeds.bridge.kafka import KafkaSubscription
from turnout_feeds.bridge.source import Address, Credentials, Source


def scheme_of(source: str) -> str | None:
    """None for the name of a file."""
    return match[1].lower() if (match := re.match(r"([A-Za-z][\w+]+)://", source)) else None


def open_source(
    url: str,
    *,
    kafka: KafkaSettings | None = None,
    subscription: str | None = None,
    headers: Mapping[str, str] | None = None,
    interval_s: float | None = None,
    query: str | None = None,
) -> Source:
    scheme, credentials = scheme_of(url) or "", Credentials()
    if scheme in ("http", "https"):
        return PolledUrl(Endpoint(url, headers or {}, credentials), interval_s, query)
    if scheme == "kafka":
        return KafkaSubscription(url, kafka, subscription)
    if scheme in mqtt.PORTS:
        address = Address.parse(url, mqtt.PORTS[scheme], credentials)
        return mqtt.MqttSubscription(address, subscription)
    if scheme in stomp.PORTS:
        address = Address.parse(url, stomp.PORTS[scheme], credentials)
        return stomp.StompSubscription(address, subscription)
    known = ", ".join(("http", "https", "kafka", *mqtt.PORTS, *stomp.PORTS))
    raise InputError(f"a source's address begins with one of {known}, and not with {scheme}")
