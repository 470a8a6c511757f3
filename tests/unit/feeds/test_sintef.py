"""A synthetic dispatching instance: double track from A to the block point B, single on to C."""

import pytest

from tests.unit.feeds.messages import told, xml
from turnout.errors import InputError
from turnout.railway import load_railway
from turnout_feeds.importing import write_folder
from turnout_feeds.sintef import import_snapshot


def at(minute):
    return f"2026-03-04T06:{minute:02}:00"


def station(name):
    tracks = [xml("InternalTrack", TrackId=f"IT{n}", Length=500) for n in (1, 2)]
    return xml("Station", xml("InternalTracks", *tracks), StationId=name, MainTrackId="IT1")


def train(name, way):
    stops = [
        xml(
            "ScheduledStop", StationId=p, AimedArrivalTime=at(n * 10), AimedDepartureTime=at(n * 10)
        )
        for n, p in enumerate(way)
    ]
    return xml("TrainSchedule", *stops, TrainId=name, SpeedClass=1, Type="Freight", Length=400)


WAYS = [xml("Track", TrackId=f"T{a}{b}", StationA=a, StationB=b) for a, b in ("AB", "BA", "BC")]
STATES = [
    xml("TrainInfo", TrainId=1, Position="OnConnection", TrackId="TBC", TimeIn=at(12)),
    xml("TrainInfo", TrainId=2, Position="InStation", StationId="C", TrackId=2, TimeIn=at(5)),
    xml("TrainInfo", TrainId=3, Position="HasLeftTheNetwork"),
    xml("TrainInfo", TrainId=4, Position="Offline", DelayInSeconds=1200),
]
LEAST_S = {"TBC": 480, "TAB": 660}
SPEEDS = xml(
    "Tracks", *(xml("Track", TrackId=t, MinimumRunningTimeInSeconds=s) for t, s in LEAST_S.items())
)
INSTANCE = xml(
    "RailwayDispatchingInstance",
    xml(
        "Network",
        xml("Stations", station("A"), station("C")),
        xml("BlockPoints", xml("BlockPoint", StationId="B")),
        xml("Tracks", *WAYS),
    ),
    xml(
        "TimeTable",
        xml("TrainSchedules", train(1, "ABC"), train(2, "CBA"), train(3, "AB"), train(4, "AB")),
    ),
    xml("Snapshots", xml("Snapshot", xml("TrainInfos", *STATES), Now=at(13))),
    xml("RunningTimes", xml("SpeedClass", SPEEDS, Id=1)),
)


def test_an_instance_keeps_its_layout_running_times_and_positions(tmp_path):
    (tmp_path / "i.xml").write_text(INSTANCE)
    write_folder(result := import_snapshot(tmp_path / "i.xml"), tmp_path / "r")
    railway = load_railway(tmp_path / "r")
    tracks = railway.tracks_by_section
    assert [t.direction for t in (*tracks["A-B"], *tracks["B-C"])] == ["forward", "backward", None]
    assert [(t.length_m, t.through) for t in tracks["A"]] == [(500, True), (500, False)]
    assert (list(railway.runs), railway.runs["2"].calls[0].min_run_s) == (["1", "2", "4"], 480)
    assert told(result.events) == [
        "arrived C 06:05",
        "departed B 06:12",
        "forecast A 06:13 until 06:20",
    ]
    assert railway.runs["1"].calls[0].min_run_s == 600
    assert result.events[0].track == "IT2"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("RailwayDispatchingInstance", "Other", "not a RailwayDispatchingInstance"),
        ("StationB", "B", "'StationB' is needed"),
        ("06:10:00", "noon", "not as in the format.*noon"),
    ],
)
def test_a_faulty_instance_is_refused_by_cause(tmp_path, old, new, cause):
    (tmp_path / "i.xml").write_text(INSTANCE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        import_snapshot(tmp_path / "i.xml")
