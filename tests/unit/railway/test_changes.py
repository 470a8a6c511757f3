import json
from dataclasses import replace

import pytest

from tests.unit.railway import weekly
from tests.unit.railway.weekly import SENT, at, local, rows, schedule
from turnout.contracts.feeds import TableChange
from turnout.errors import InputError
from turnout.railway import Catalogue, read_events
from turnout.railway.scheduling import resumed, schedule_of

EXTRA = schedule("9901", "Åby 03-04 08:00", "Berg 03-04 08:20")
DAY = at("03-04 04:00"), at("03-04 20:00")


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return weekly.catalogue(tmp_path_factory.mktemp("weekly"))


@pytest.fixture
def catalogue(published):
    return published.fork()


def running(catalogue, window=DAY):
    return [run.train.id for run in catalogue.runs_starting(*window)]


def test_a_run_is_added_replaced_and_withdrawn(catalogue, published):
    assert catalogue.apply(EXTRA).places == {"Åby", "Berg"}
    assert running(catalogue) == ["out@2026-03-04", "9901", "once"]
    assert running(published) == ["out@2026-03-04", "once"]
    assert catalogue.apply(EXTRA).accepted is None
    touched = catalogue.apply(schedule("9901", "Dala 03-04 13:00", "Berg 03-04 13:20"))
    assert touched.places == {"Åby", "Berg", "Dala"}
    assert running(catalogue) == ["out@2026-03-04", "once", "9901"]
    catalogue.apply(schedule("9901"))
    assert (running(catalogue), catalogue.run("9901")) == (running(published), None)


def test_one_day_of_a_recurring_train_changes_alone(catalogue):
    touched = catalogue.apply(schedule("out@2026-03-04"))
    assert (touched.locomotives, touched.warehouses) == ({"Rc1"}, {"W1"})
    assert touched.has_run("out@2026-03-04") and not touched.has_run("out@2026-03-06")
    assert running(catalogue) == ["once"]
    assert catalogue.duties("Rc1", *DAY) == catalogue.lots("out@2026-03-04") == []
    assert catalogue.run("out@2026-03-06")


def test_a_recurring_train_is_replaced_by_one_with_times_of_day(catalogue):
    change = schedule("out", "Åby 23:50", "Berg 00:10", days="Wed")
    assert catalogue.apply(change).has_run("out@2026-03-06")
    assert catalogue.run("out@2026-03-04").calls[1].arrival == local("03-05 00:10")
    assert (catalogue.run("out@2026-03-06"), catalogue.ends) == (None, None)


def test_a_long_run_widens_no_look_up_once_it_is_gone(catalogue, published):
    catalogue.apply(schedule("x", "Åby 03-01 08:00", "Berg 03-10 08:00"))
    assert [span.id for span in catalogue.spans_during(at("03-08 12:00"), at("03-08 13:00"))] == [
        "x"
    ]
    catalogue.apply(schedule("x"))
    assert catalogue.longest_s == published.longest_s


def test_dates_beyond_all_timetables_stand_for_no_limit(catalogue):
    limits = {"first_date": "0001-01-02", "last_date": "9999-12-30"}
    catalogue.apply(schedule("x", "Åby 08:00", "Berg 08:20", days="Sun", **limits))
    assert (catalogue.begins, catalogue.ends) == (None, None)


def test_any_train_of_a_folder_can_be_sent_as_a_schedule(catalogue, published):
    for name in ("out", "night", "once"):
        catalogue.apply(schedule_of(published.runs.train(name), local("03-04 05:00")))
        assert catalogue.runs.train(name) == published.runs.train(name)


def test_rows_are_added_replaced_and_withdrawn(catalogue):
    catalogue.apply(EXTRA)
    assert catalogue.apply(rows("lots", "9901", {"warehouse": "W1", "wagons": 7})).warehouses
    assert [lot.wagons for lot in catalogue.lots("9901")] == [7]
    touched = catalogue.apply(rows("rosters", "out@2026-03-04", {"locomotive": "Rc2"}))
    assert (touched.runs, touched.locomotives) == ({"out@2026-03-04"}, {"Rc1", "Rc2"})
    assert [len(catalogue.duties(name, *DAY)) for name in ("Rc1", "Rc2")] == [0, 1]
    assert catalogue.hauling("out@2026-03-06")[0].locomotive == "Rc1"
    times = {"ready": "2026-03-04 02:00", "due": "2026-03-05 09:00"}
    catalogue.apply(rows("shipments", "x", {"cars": 2, "trip_plan": ["Åby", "Dala"]} | times))
    assert catalogue.apply(rows("shipments", "s@2026-03-04")).places == {"Åby", "Dala"}
    assert [(s.id, s.ready) for s in catalogue.shipments(*DAY)] == [("x", local("03-04 02:00"))]
    assert catalogue.shipment("s@2026-03-11")


def test_the_layout_and_settings_change_where_that_is_safe(catalogue, published):
    tracks = [{"track": name, "length_m": 500} for name in "123"]
    assert catalogue.apply(rows("tracks", "Berg", *tracks)).standing
    assert len(catalogue.layout.sections("Berg")[0].tracks) == 3
    with pytest.raises(InputError, match="no track of Berg lets a freight train of 600 m pass"):
        catalogue.apply(EXTRA.replace(length_m=600.0))
    catalogue.apply(TableChange(time=SENT, table="settings", rows=[{"thresholds": {"late_s": 9}}]))
    assert catalogue.railway.config.thresholds.late_s == 9
    assert catalogue.fork().railway == published.railway
    catalogue.fork().apply(EXTRA.replace(length_m=600.0))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (schedule("x", "Åby 03-04 08:00", "Bergg 03-04 08:20"), "call 2.*did you mean 'Berg'"),
        (schedule("x", "Åby 03-04 08:00", "Dala 03-04 08:20"), "no line .* joins them"),
        (schedule("x", "Åby 03-04 08:00", "Berg 03-04 07:20"), "is before x leaves Åby"),
        (schedule("x", "Åby 08:00", "Berg 08:20"), "has no calendar"),
        (schedule("x", "Åby 08:00", "Berg 08:20", days="often"), "not days of the week"),
        (schedule("out", "Åby 03-04 08:00", "Berg 03-04 08:20"), "such as out@2026-03-04"),
        (EXTRA.replace(capacity_cars=5), "between two yards"),
        (EXTRA.replace(coupled_to="nobody"), "'nobody' is not a train"),
        (EXTRA.replace(coupled_to="night"), "do not run the same way"),
        (schedule("x", "Åby 03-04 08:00", "Berg 04-04 08:20"), "more than 21 days"),
        (schedule("x", "Åby 08:00", "Berg 08:20", first_date="9999-12-30"), "not between 1981"),
        (schedule("x"), "no such run"),
        (rows("lots", "x", {"warehouse": "W1", "wagons": 1}), "no such run"),
        (rows("lots", "once", {"warehouse": "W9", "wagons": 1}), "not a warehouse"),
        (rows("lots", "once", {"warehouse": "W1", "wagon": 1}), "did you mean 'wagons'"),
        (rows("lots", "once", {"warehouse": "W1", "wagons": {}}), "not a number"),
        (rows("lots", "once", {"train": "out", "warehouse": "W1", "wagons": 1}), "must be once"),
        (
            rows("locomotives", "x", {"class": "Rc", "inspection_interval_h": 1, "place": "Åby"}),
            "200",
        ),
        (rows("shipments", "x"), "no such rows"),
        (rows("tracks", "Berg", {"track": 1}), "taking track 2 away needs a restart"),
        (rows("tracks", "Berg", *({"track": n, "passing": "x"} for n in "12")), "out, call 2"),
        (rows("sections", "Åby-Berg", {"type": "line", "from": "Åby", "to": "Berg"}), "blocks"),
        (rows("sections", "Ek", {"type": "yard"}), "a new section needs a restart"),
        (rows("settings", "all", {"time_zone": "UTC"}), "time_zone needs a restart"),
    ],
)
def test_a_change_that_does_not_fit_is_refused_and_changes_nothing(catalogue, change, reason):
    before = catalogue.dated(*DAY)
    with pytest.raises(InputError, match=reason):
        catalogue.apply(change)
    assert (catalogue.dump(), catalogue.dated(*DAY)) == ([], before)


def test_changes_come_back_from_plain_data_in_any_order(catalogue, published):
    catalogue.apply(EXTRA)
    catalogue.apply(rows("lots", "9901", {"warehouse": "W1", "wagons": 7}))
    catalogue.apply(EXTRA.replace(weight=3.0))
    catalogue.apply(schedule("once"))
    again = published.fork(json.loads(json.dumps(catalogue.dump())))
    assert again.dated(*DAY) == catalogue.dated(*DAY) != published.dated(*DAY)


def test_only_changes_that_are_past_are_pruned(catalogue):
    lot = {"warehouse": "W1", "wagons": 7}
    earlier = schedule("once", "Åby 03-04 05:00", "Berg 03-04 05:20")
    for change in (EXTRA, rows("lots", "9901", lot), earlier, rows("lots", "out", lot)):
        catalogue.apply(change)
    catalogue.apply(schedule("out@2026-03-06"))
    catalogue.apply(rows("deadheads", "d@2026-03-04"))
    assert catalogue.prune(at("03-04 08:00")) == []
    assert catalogue.prune(at("03-04 11:00")) == ["schedule/9901", "lots/9901"]
    assert catalogue.prune(at("03-06 06:30")) == ["schedule/once", "deadheads/d@2026-03-04"]
    assert catalogue.prune(at("06-01 00:00")) == ["schedule/out@2026-03-06"]
    assert (catalogue.changed, len(catalogue.dump())) == ([], 1)


def test_the_rows_of_a_run_that_is_put_off_last_as_long_as_it(catalogue):
    catalogue.apply(EXTRA)
    catalogue.apply(rows("lots", "9901", {"warehouse": "W1", "wagons": 7}))
    catalogue.apply(schedule("9901", "Åby 03-06 08:00", "Berg 03-06 08:20"))
    assert catalogue.prune(at("03-05 00:00")) == []
    assert len(catalogue.prune(at("03-07 00:00"))) == 2


def test_what_was_published_lapses_with_a_later_folder(published):
    restarted = Catalogue(replace(published.railway, edition=2))
    assert restarted.apply(EXTRA.replace(edition=1)).accepted is None
    assert restarted.apply(EXTRA.replace(edition=2)).accepted


def test_a_replacement_keeps_the_calls_behind_the_train(catalogue):
    old = catalogue.run("out@2026-03-04")
    catalogue.apply(schedule("out@2026-03-04", "Berg 03-04 07:00", "Åby 03-04 07:20"))
    new = catalogue.run("out@2026-03-04")
    calls = resumed(old, new, reached=1).calls
    assert [call.place for call in calls] == ["Åby", "Berg", "Åby"]
    assert (calls[1].arrival, calls[1].departure) == (local("03-04 06:20"), local("03-04 07:00"))
    assert resumed(old, new, reached=2) is None


def test_changes_are_read_from_an_event_log_in_local_time(catalogue, tmp_path):
    calls = [
        {"place": "Åby", "date": "2026-03-04", "departure": "23:50"},
        {"Place": "Berg", "arrival": "00:10"},
    ]
    lines = [
        {"train": 9901, "calls": calls},
        {"train": 9903, "from": "Åby", "to": "Dala", "not_before": "2026-03-04 06:00"},
        {"train": 9907, "extra_dates": "14/03/2026|21/03/2026", "calls": [calls[0], calls[1]]},
        {"train": 9905, "calls": [calls[0], {"place": "Berg", "arival": "00:10"}]},
    ]
    log = tmp_path / "events.jsonl"
    log.write_text("\n".join(json.dumps({"time": "2026-03-04 05:00"} | line) for line in lines))
    added, request, recurring, misspelt = read_events(log, catalogue.railway)
    catalogue.apply(added)
    assert catalogue.span("9901").end == at("03-05 00:10")
    catalogue.apply(recurring)
    assert catalogue.span("9907@2026-03-21").end == at("03-22 00:10")
    assert request.not_before == local("03-04 06:00")
    assert misspelt.reason == "call 2: arival: not a field; did you mean arrival?"
