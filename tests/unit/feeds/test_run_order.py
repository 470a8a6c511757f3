"""An import gets a log's runs right, however its rows are sorted, or refuses it."""

import random
from datetime import datetime, timedelta
from itertools import accumulate

import pytest

from turnout.errors import InputError
from turnout_feeds.movements import import_movements, load_mapping

MAPPING = """time_zone = "UTC"
[columns]
run = "Train"
place = "Place"
planned_arrival = "Arr"
planned_departure = "Dep"
"""
MIDNIGHT = datetime.fromisoformat("2026-03-04")


@pytest.fixture
def ways(tmp_path):
    """From rows of (place, arrival, departure) of one train number to each run's places."""

    def run(rows, dated=False):
        (tmp_path / "m.toml").write_text(MAPPING + ("" if dated else 'date = "Day"'))
        lines = [f"6K21,2026-03-04,{','.join(row)}\n" for row in rows]
        (tmp_path / "log.csv").write_text("Train,Day,Place,Arr,Dep\n" + "".join(lines), "utf-8")
        run.result = import_movements(tmp_path / "log.csv", load_mapping(str(tmp_path / "m.toml")))
        runs = sorted(run.result.railway.runs.values(), key=lambda r: r.calls[0].departure)
        return ["".join(call.place for call in r.calls) for r in runs]

    return run


def journey(places, start_h, legs_h, dated=False, dwell_h=0.05):
    def cell(hours):
        time = MIDNIGHT + timedelta(hours=hours)
        return f"{time:%Y-%m-%d %H:%M}" if dated else f"{time:%H:%M}"

    times = accumulate(legs_h, initial=start_h)
    return [
        (place, cell(time) if at else "", cell(time + dwell_h) if at < len(legs_h) else "")
        for at, (place, time) in enumerate(zip(places, times, strict=True))
    ]


def by_clock(rows):
    return sorted(rows, key=lambda row: (row[1] or row[2])[-5:])


def test_a_run_over_midnight_that_is_sorted_by_time_of_day(ways):
    assert ways(by_clock(journey("ABCD", 23.3, [0.4, 0.4, 0.5]))) == ["ABCD"]
    assert str(ways.result.railway.timetable[-1].arrival.date()) == "2026-03-05"


def test_a_long_night_run_is_ordered_by_its_ends(ways):
    assert ways(by_clock(journey("ABCDE", 18, [4, 4, 4, 4]))) == ["ABCDE"]


def test_rows_in_running_order_may_pass_midnight_twice(ways):
    assert ways(journey("ABCDE", 20, [9, 9, 9, 9])) == ["ABCDE"]


def test_a_run_whose_beginning_nothing_shows_is_refused(ways):
    rows = [
        (place, "", clock)
        for place, clock in zip("CDAB", ["02:00", "09:00", "18:00", "22:00"], strict=True)
    ]
    with pytest.raises(InputError, match=r"row 2: .*show where it begins"):
        ways(rows)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    ("second", "start_h"), [("ABC", 14), ("ABC", 20), ("ABC", 6.2), ("ABD", 7), ("XYZ", 14)]
)
def test_a_number_that_runs_twice_in_a_day_is_two_runs(ways, second, start_h, dated):
    rows = journey("ABC", 6, [0.3, 0.3], dated) + journey(second, start_h, [0.3, 0.3], dated)
    assert ways(rows, dated) == ["ABC", second]
    assert "6K21@2026-03-04T0603" in ways.result.railway.runs


def test_a_daily_run_of_33_hours_stays_apart_from_the_next_days(ways):
    days = [journey("ABCD", 6 + 24 * day, [12, 14, 7], dated=True) for day in range(3)]
    rows = [row for day in days for row in day]
    assert ways(rows, dated=True) == ["ABCD"] * 3
    for damaged in rows[2:-2], rows[:5] + rows[6:]:
        with pytest.raises(InputError, match="on its way several times at once"):
            ways(damaged, dated=True)


def test_a_daily_run_whose_first_row_is_lost_is_not_joined_to_the_day_before(ways):
    rows = journey("ABC", 6, [1, 1], dated=True) + journey("ABC", 30, [1, 1], dated=True)[1:]
    assert ways(rows, dated=True) == ["ABC", "BC"]


def test_a_log_of_departures_that_begins_midway_does_not_join_two_days(ways):
    rows = [row for day in range(3) for row in journey("ABCD", 6 + 24 * day, [1] * 3, True, 0)]
    departures = [(place, "", arrival or departure) for place, arrival, departure in rows]
    assert ways(departures[2:], dated=True) == ["CD", "ABCD", "ABCD"]


def test_a_place_in_another_letter_case_is_the_same_place(ways):
    rows = journey(["A", "Björke", "C"], 6, [1, 1]) + journey(["C", "BJÖRKE", "A"], 8.5, [1, 1])
    assert ways(rows) == ["ABjörkeCBjörkeA"]
    assert "Read as the same place: BJÖRKE as Björke." in ways.result.notes


@pytest.mark.parametrize("seed", range(80))
def test_any_run_of_under_a_day_is_found_however_its_rows_are_sorted(ways, seed):
    rng = random.Random(seed)
    places = "ABCDEFG"[: rng.randint(2, 7)]
    legs = [rng.uniform(0.1, rng.choice([1, 22 / len(places)])) for _ in places[1:]]
    rows = journey(places, rng.choice([rng.uniform(0, 23.9), rng.uniform(22, 23.9)]), legs)
    for order in rows, rows[::-1], by_clock(rows), rng.sample(rows, len(rows)):
        assert ways(order) == [places]


@pytest.mark.parametrize("seed", range(80))
def test_runs_of_one_number_with_lost_rows_never_give_a_way_backwards(ways, seed):
    rng = random.Random(seed)
    legs = [rng.uniform(0.2, rng.choice([1, 14])) for _ in range(4)]
    start = rng.uniform(0, 24)
    rows = [r for day in range(3) for r in journey("ABCDE", start + 24 * day, legs, dated=True)]
    kept = rng.sample(rows, len(rows) - rng.choice([0, 1, 2]))
    try:
        found = ways(kept, dated=True)
    except InputError as error:
        assert len(kept) < len(rows), error
    else:
        assert all(list(way) == sorted(set(way)) for way in found)
        assert len(found) == 3 or len(kept) < len(rows)
