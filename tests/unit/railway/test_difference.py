import pytest

from tests.unit.railway import weekly
from tests.unit.railway.weekly import at, local, schedule
from turnout.railway import Catalogue, load_railway
from turnout.railway.difference import difference

WEEK = at("03-02 00:00"), at("03-09 00:00")
EDITS = {
    "a time": {"timetable": ("06:20,06:25", "06:20,06:30")},
    "a calendar": {"trains": ("Mon-Fri", "Tue|Sat")},
    "a run for one day": {"timetable": ("once,", "out@2026-03-04,")},
    "a train that no longer recurs": {
        "trains": ("night,,,02:00,daily,2026-01-01,2026-12-31,", ""),
        "timetable": (
            "23:40\nnight,Berg,00:05,03:10\nnight,Åby,03:30",
            "2026-03-03 23:40\nnight,Berg,,2026-03-04 00:05\nnight,Åby,2026-03-04 03:30",
        ),
    },
    "lots for one day": {"lots": ("out,W1,4,Wed", "out@2026-03-04,W1,4,")},
    "a warehouse with its lot": {"warehouses": ("W1", "W2"), "lots": ("W1", "W2")},
    "a roster": {"rosters": ("Rc1,out,,\n", "Rc2,out,,\nRc2,,13:00,Mon\n")},
    "a locomotive": {"locomotives": ("Rc2,Rc,200,Dala", "Rc3,Rc,200,Åby")},
    "a shipment for one day": {
        "shipments": ("Wed\n", "Wed\ns@2026-03-04,9,2026-03-04 02:00,2026-03-05 02:00,Åby|Dala,\n")
    },
    "depots and paths": {"depots": ("22:00", "21:00"), "deadheads": ("daily", "Sun")},
    "a longer train on a longer track": {
        "tracks": ("Berg,1,500,yes", "Berg,1,900,"),
        "trains": ("capacity_cars,", "length_m,"),
        "shipments": "id,cars,ready,due,trip_plan\n",
    },
    "settings": {"railway": ("\n", "\n[thresholds]\nlate_s = 900\n")},
}


@pytest.fixture(scope="module")
def started_with(tmp_path_factory):
    return load_railway(weekly.write(tmp_path_factory.mktemp("weekly")))


def week(catalogue):
    railway = catalogue.dated(*WEEK)
    tables = {n: rows for n, rows in vars(railway).items() if isinstance(rows, list | tuple)}
    return railway.config, {
        name: sorted(r.model_dump_json() for r in rows) for name, rows in tables.items()
    }


@pytest.mark.parametrize("name", EDITS)
def test_publishing_an_edit_and_undoing_it_are_like_restarts(started_with, tmp_path, name):
    running = Catalogue(started_with)
    accepted = []
    for folder in (load_railway(weekly.write(tmp_path, **EDITS[name])), started_with):
        found = difference(started_with, accepted, folder, local("03-01 12:00"))
        assert found.edits and not found.left_out
        for edit in found.edits:
            accepted.append(running.apply(edit.change).accepted.change)
        assert week(running) == week(running.fork(running.dump())) == week(Catalogue(folder))
        assert difference(started_with, accepted, folder, local("03-01 12:01")).edits == []


def test_an_edit_is_described_cell_by_cell(started_with, tmp_path):
    edited = load_railway(weekly.write(tmp_path, **EDITS["a time"], **EDITS["settings"]))
    assert list(map(str, difference(started_with, [], edited, local("03-01 12:00")).edits)) == [
        "changed settings: thresholds.late_s 300 → 900",
        "changed train out: Berg departure 06:25 → 06:30",
    ]


def test_what_feeds_have_changed_stays(started_with):
    changes = [schedule("9901", "Åby 03-04 08:00", "Berg 03-04 08:20"), schedule("once")]
    assert difference(started_with, changes, started_with, local("03-01 12:00")).edits == []


def test_what_needs_a_restart_is_named_and_the_rest_is_applied(started_with, tmp_path):
    areas = ("\n", '\n[areas]\nwest = ["Åby"]\n')
    folder = weekly.write(tmp_path, sections=("Berg,3", "Berg,4"), railway=areas, **EDITS["a time"])
    found = difference(started_with, [], load_railway(folder), local("03-01 12:00"))
    assert [edit.change.subject for edit in found.edits] == ["schedule/out"]
    assert found.left_out == [
        "sections of Åby-Berg: another number of blocks needs a restart",
        "settings: a change of areas needs a restart",
    ]
