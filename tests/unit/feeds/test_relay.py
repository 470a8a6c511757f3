"""What the relay does with messages that cannot be read."""

import gzip
import json

from tests.unit.feeds.messages import finnish_train, told
from turnout.files import limits
from turnout.streaming.dead_letters import original
from turnout_feeds.bridge.relay import Relay
from turnout_feeds.bridge.source import Delivery
from turnout_feeds.memory import Memory
from turnout_feeds.movements import facts, load_mapping
from turnout_feeds.movements.live import MappedFeed

LEFT = json.dumps(finnish_train(actual={0: "06:05"})).encode()


class Queue:
    name, is_subscription = "queue", True

    def __init__(self, *values):
        self.values, self.events, self.letters = values, [], []

    async def batches(self):
        yield [Delivery(self.name, value) for value in self.values]

    async def send(self, event):
        self.events.append(event)

    async def reject(self, letter):
        self.letters.append(letter)

    async def flush(self):
        pass

    async def relay(self):
        with Memory() as memory:
            await Relay(self, MappedFeed(load_mapping("digitraffic"), memory), memory).run(self)


async def test_each_unreadable_message_is_kept_whole_with_its_reason(monkeypatch):
    monkeypatch.setattr(limits, "MESSAGE_BYTES", 10_000)
    bad = {
        b"": "empty",
        LEFT[:-5]: "cut short",
        b"\0\0\0\0\7\2ab": "Avro or Protobuf",
        gzip.compress(b" " * 20_000): "larger than the limit",
    }
    await (queue := Queue(*bad, gzip.compress(LEFT))).relay()
    assert [original(letter).value for letter in queue.letters] == list(bad)
    assert all(bad[original(letter).value] in letter.reason for letter in queue.letters)
    assert told(queue.events) == ["departed AAA 06:05"]


async def test_a_message_on_which_the_reader_fails_can_be_sent_again(monkeypatch):
    def fail_once(*_):
        monkeypatch.undo()
        raise RuntimeError("a fault of the reader's own")

    monkeypatch.setattr(facts, "position", fail_once)
    await (queue := Queue(LEFT, LEFT)).relay()
    assert (len(queue.letters), told(queue.events)) == (1, ["departed AAA 06:05"])
