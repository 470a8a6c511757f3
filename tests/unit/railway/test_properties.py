"""Seeded properties of the readers: how a file was saved never matters, and none crashes them."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.unit.railway import sample, saving
from turnout.errors import InputError
from turnout.files.local_time import LocalTime
from turnout.files.times import TimeReader
from turnout.files.values import NumberReader, read_list, write_list
from turnout.railway import load_railway

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
ZONES = [ZoneInfo(name) for name in ("Europe/Stockholm", "America/St_Johns", "Australia/Lord_Howe")]


@pytest.mark.parametrize("seed", range(60))
def test_a_railway_reads_the_same_however_it_was_saved(tmp_path, seed):
    habits = saving.Habits(random.Random(seed))
    tables = {n[:-4]: habits.save(text) for n, text in sample.TABLES.items() if n.endswith(".csv")}
    tables["railway"] = sample.TABLES["railway.toml"].encode(habits.encoding)
    plain = load_railway(sample.write(tmp_path / "plain"))
    assert load_railway(sample.write(tmp_path / "saved", **tables)) == plain


def test_a_damaged_railway_is_read_or_refused_and_never_crashes(tmp_path):
    rng, refused = random.Random(0), 0
    for attempt in range(200):
        name = rng.choice(list(sample.TABLES))
        damaged = {name.partition(".")[0]: saving.damage(sample.TABLES[name], rng)}
        try:
            load_railway(sample.write(tmp_path / str(attempt), **damaged))
        except InputError as error:
            refused += 1
            assert all(problem.startswith(str(tmp_path)) for problem in error.problems)
    assert refused > 100


@seeded
@given(st.integers(0, 366 * 48), st.sampled_from(ZONES))
def test_a_local_time_always_has_its_true_instant_among_its_meanings(half_hours, zone):
    instant = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=30 * half_hours)
    assert instant in LocalTime(zone).meanings(instant.astimezone(zone).replace(tzinfo=None))


@seeded
@given(st.lists(st.integers(0, 70), min_size=1, max_size=8))
def test_the_order_of_a_run_never_rules_out_its_true_instants(steps):
    start = datetime(2026, 10, 24, 23, 30, tzinfo=UTC)
    instants = [start + timedelta(minutes=sum(steps[: n + 1])) for n in range(len(steps))]
    clocks = [instant.astimezone(ZONES[0]).replace(tzinfo=None) for instant in instants]
    for instant, meanings in zip(instants, LocalTime(ZONES[0]).in_order(clocks), strict=True):
        assert instant in meanings


@seeded
@given(
    st.datetimes(datetime.fromisoformat("2001-01-01"), datetime.fromisoformat("2060-01-01")),
    st.sampled_from([*saving.TIME_FORMATS, "%d/%m/%y %H:%M", "%y-%m-%d %H:%M", "%m-%d-%Y %H:%M"]),
)
def test_a_time_is_read_rightly_or_refused_as_ambiguous(time, spelling):
    cell = time.strftime(spelling)
    try:
        read = TimeReader.surveying([cell], ZONES[0], None).moment(cell)
    except ValueError as error:
        assert "date_order" in str(error)
    else:
        assert read == time.replace(second=0, microsecond=0)


@seeded
@given(st.integers(-(10**9), 10**9), st.sampled_from([",.", ".,", " ,", "'."]))
def test_a_number_with_any_grouping_is_read_rightly(cents, signs):
    cell = f"{cents / 100:,.2f}".translate(str.maketrans(",.", signs))
    assert NumberReader.surveying([cell], "\t", None).number(cell) == cents / 100


@seeded
@given(st.lists(st.sampled_from(["a", "Berg, södra", "x;y", "none", "-", "NA"]), max_size=3))
def test_a_written_list_reads_back_the_same(names):
    assert read_list(write_list(names)) == names
