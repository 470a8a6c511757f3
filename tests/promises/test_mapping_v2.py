"""A bridge's state, and a mapping with paths and place codes, as they were first stored."""

import shutil
from pathlib import Path

from tests.unit.feeds.messages import feed, movement, told
from turnout_feeds.memory import Memory

SAMPLES = Path(__file__).parent / "v2" / "bridge"
CALLS = [
    {"at": {"code": 11}, "planned": "06:00", "actual": "06:05", "track": 2},
    {"at": {"code": 12}, "planned": "06:20", "expected": "06:40"},
    {"at": {"code": 99}, "planned": "06:30"},
    {"at": {"code": 13}, "planned": "06:40", "cancelled": True},
]
MESSAGE = {"trains": [{"id": 701, "day": "2026-03-04", "operator": "GC", "calls": CALLS}]}
LEFT = movement("05:12", "DEPARTURE", "01100", "06:00", "06:10")


def test_a_mapping_with_paths():
    assert told(feed(SAMPLES / "mapping.toml")(MESSAGE)) == [
        "cancelled Berg 05:05",
        "departed Åby 05:05",
        "forecast Berg 05:05 until 05:40",
    ]


def test_a_bridge_still_knows_what_it_has_published_and_which_trains_were_activated(tmp_path):
    with Memory(Path(shutil.copy(SAMPLES / "state.sqlite", tmp_path))) as memory:
        assert feed(SAMPLES / "mapping.toml", memory=memory)(MESSAGE) == []
        assert feed("trust", memory=memory)([LEFT]) == []
        assert memory.get("trust 116M01MA01")["uid"] == "H00001"
