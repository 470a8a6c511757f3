"""GTFS-Realtime snapshots, from a file or a message."""

from pathlib import Path
from typing import Any

from google.protobuf.message import DecodeError
from google.transit import gtfs_realtime_pb2 as gtfs

from turnout.errors import InputError
from turnout.files import limits, read_bytes

_YEAR_2000, _YEAR_2100 = 946_684_800, 4_102_444_800


def read_snapshot(path: Path) -> Any:
    return parse_snapshot(read_bytes(path, limits.SNAPSHOT_BYTES), str(path))


def parse_snapshot(data: bytes, origin: str, fetched_at: int = 0) -> Any:
    """A `FeedMessage` whose header tells its time, which is what parts facts from predictions."""
    snapshot = gtfs.FeedMessage()
    try:
        snapshot.ParseFromString(data)
    except DecodeError:
        snapshot.Clear()
    if not snapshot.HasField("header"):
        raise InputError(f"{origin}: not GTFS-Realtime in its binary (protocol buffer) form")
    newest = max((entity.trip_update.timestamp for entity in snapshot.entity), default=0)
    snapshot.header.timestamp = snapshot.header.timestamp or newest or fetched_at
    if not _YEAR_2000 < snapshot.header.timestamp < _YEAR_2100:
        raise InputError(f"{origin}: its header has no timestamp in seconds since 1970")
    return snapshot
