"""The state of all the areas of one log partition, as one value of the Faust table.

One value is written whole or not at all, and holds the offset that it includes. So any checkpoint,
however old, is a true place to start from, and writing one twice does no harm.
"""

from dataclasses import dataclass, field
from typing import Self

import orjson

from turnout.errors import InputError

_VERSION = 1

Marks = dict[tuple[int, int], tuple[int, int]]
"""For each source topic and partition: the last offset taken, and the highest timestamp."""


@dataclass
class SavedArea:
    state: bytes | None = None
    handled: int = 0
    taken: Marks = field(default_factory=dict)


@dataclass
class Checkpoint:
    partitions: int
    """How many the log had. Another number would send areas to partitions without their state."""
    offset: int = 0
    """The first record of the log that is not included."""
    areas: dict[str, SavedArea] = field(default_factory=dict)
    basis: str = ""
    """Names the core and the railway that made it. Others give other outputs for the same log."""

    def to_bytes(self) -> bytes:
        """A line of JSON, and then the core's dumps end to end."""
        states = [area.state or b"" for area in self.areas.values()]
        areas = [
            {
                "name": name,
                "bytes": len(state),
                "handled": area.handled,
                "taken": [(*source, *mark) for source, mark in area.taken.items()],
            }
            for (name, area), state in zip(self.areas.items(), states, strict=True)
        ]
        head = {"partitions": self.partitions, "offset": self.offset, "areas": areas}
        line = orjson.dumps({"format_version": _VERSION, **head, "basis": self.basis})
        return b"".join([line, b"\n", *states])

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        line, _, states = data.partition(b"\n")
        head = orjson.loads(line)
        if head["format_version"] != _VERSION:
            raise InputError(
                f"the detector's checkpoint has version {head['format_version']}, and this "
                f"release reads {_VERSION}: run the newer release"
            )
        checkpoint = cls(head["partitions"], head["offset"], basis=head.get("basis", ""))
        start = 0
        for area in head["areas"]:
            state = states[start : (start := start + area["bytes"])]
            taken = {(topic, part): (offset, ms) for topic, part, offset, ms in area["taken"]}
            checkpoint.areas[area["name"]] = SavedArea(state or None, area["handled"], taken)
        return checkpoint
