"""A synthetic GTFS feed: a local, an express that runs past midnight, and a bus."""

import zipfile
from datetime import datetime

from google.transit import gtfs_realtime_pb2 as gtfs

TABLES = {
    "agency": "agency_name,agency_timezone\nCoast,America/Los_Angeles\n",
    "routes": "route_id,route_type\nrail,2\nroad,3\n",
    "stops": """\
stop_id,stop_name,stop_lat,stop_lon,parent_station
A,Alder,37.0,-122,
a1,Alder 1,37.0,-122,A
B,Birch,37.1,-122,
b2,Birch,37.1001,-122,
C,Cedar,37.4,-122,
""",
    "trips": """\
route_id,service_id,trip_id,trip_short_name
rail,daily,local,101
rail,daily,night,701
road,daily,bus,
""",
    "stop_times": """\
trip_id,arrival_time,departure_time,stop_id,stop_sequence
local,8:00:00,8:00:00,a1,1
local,8:10:00,8:11:00,b2,2
local,8:40:00,8:40:00,C,5
night,24:20:00,24:20:00,a1,2
night,23:40:00,23:40:00,C,1
bus,9:00:00,9:00:00,B,1
""",
    "calendar": """\
service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
daily,1,1,1,1,1,1,1,20260301,20260331
""",
    "calendar_dates": "service_id,date,exception_type\ndaily,20260320,2\n",
}


def write(folder, **changes):
    """The feed as a zip archive. A change is a table's text, or an (old, new) in it."""
    with zipfile.ZipFile(folder / "feed.zip", "w") as archive:
        for name, text in (TABLES | changes).items():
            content = TABLES[name].replace(*text) if isinstance(text, tuple) else text
            archive.writestr(f"feed/{name}.txt", content)
    return folder / "feed.zip"


def at(clock, day=14):
    return int(datetime.fromisoformat(f"2026-03-{day}T{clock}-07:00").timestamp())


def snapshot(now, *stops, trip="local", **descriptor):
    update = {"trip": {"trip_id": trip, **descriptor}, "stop_time_update": stops}
    header = {"gtfs_realtime_version": "2.0", "timestamp": now}
    return gtfs.FeedMessage(header=header, entity=[{"id": "1", "trip_update": update}])
