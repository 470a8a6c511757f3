"""The private names of Faust and aiokafka that Turnout uses have not changed."""

import inspect
import re
from pathlib import Path

import faust
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.consumer.subscription_state import TopicPartitionState
from aiokafka.producer.message_accumulator import MessageAccumulator
from faust.tables.manager import TableManager
from faust.transport.drivers import aiokafka as driver

import turnout.streaming
import turnout_detector.shell

METHODS = [
    (faust.App, "_new_transport", []),
    (faust.App, "_new_producer_transport", []),
    (faust.App, "_create_directories", []),
    (TableManager, "_update_channels", []),
    (driver.AIOKafkaConsumerThread, "_ensure_consumer", []),
    (driver.AIOKafkaConsumerThread, "_create_worker_consumer", ["transport"]),
    (driver.Consumer, "_get_active_partitions", []),
    (driver.Consumer, "_is_changelog_tp", ["tp"]),
    (driver.Consumer, "_to_message", ["tp", "record"]),
    (driver.Consumer, "_new_consumer_thread", []),
    (driver.Consumer, "_drain_messages", ["fetcher"]),
    (driver.Producer, "_settings_extra", []),
]
ATTRIBUTES = [
    (driver.AIOKafkaConsumerThread, "_assignor"),
    (AIOKafkaProducer, "_message_accumulator"),
    (MessageAccumulator, "_batch_ttl"),
    (AIOKafkaConsumer, "_subscription"),
    (TopicPartitionState, "lso"),
]


@pytest.mark.parametrize(("owner", "name", "parameters"), METHODS)
def test_a_method_is_unchanged(owner, name, parameters):
    assert hasattr(owner, name), f"{owner.__name__}.{name} is gone: mend internals.py"
    assert list(inspect.signature(getattr(owner, name)).parameters)[1:] == parameters


@pytest.mark.parametrize(("owner", "name"), ATTRIBUTES)
def test_an_attribute_is_still_set(owner, name):
    assert f"self.{name} = " in inspect.getsource(owner), f"{name} is gone: mend internals.py"


@pytest.mark.parametrize("package", [turnout.streaming, turnout_detector.shell])
def test_the_private_names_are_all_listed_here_and_used_in_one_module(package):
    listed = {name for _, name, *_ in METHODS + ATTRIBUTES if name.startswith("_")}
    for path in Path(package.__file__).parent.glob("*.py"):
        used = set(re.findall(r"(?:\.|def )(_[a-z]\w+)", path.read_text()))
        assert not (used - listed if path.name == "internals.py" else used & listed), path
