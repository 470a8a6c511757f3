"""Synthetic CIF files as recurring trains."""

import gzip
import random
from datetime import date, timedelta

import pytest

from tests.unit.feeds.messages import TIPLOCS, WAY, cif, schedule
from turnout.errors import InputError
from turnout.railway.calendars import write_time_of_day
from turnout_feeds.gb.cif import Extract
from turnout_feeds.gb.schedules import import_cif
from turnout_feeds.importing import Assumptions


def imported(*texts, as_required=True, skip_bad_rows=False, **choice):
    extract = Extract(**choice)
    for text in texts:
        extract.read(text.splitlines(), "s.cif")
    return import_cif(extract, Assumptions(), "s", as_required, skip_bad_rows)


def calls(run):
    return [
        f"{c.place} {write_time_of_day(c.arrival)} {write_time_of_day(c.departure)}"
        for c in run.calls
    ]


def test_a_schedule_has_its_passing_points_half_minutes_and_platforms():
    railway = imported(cif(*TIPLOCS, schedule(WAY, status="P", headcode="2A01"))).railway
    run = railway.recurring["H00001"]
    assert calls(run) == [
        "ALDER 06:00 06:00",
        "BIRCH 06:20 06:20",
        "CEDAR 06:40 06:45:30",
        "DAMSON 07:00 07:00",
    ]
    assert [(call.stop, call.track) for call in run.calls[1:3]] == [(False, None), (True, "2")]
    assert (run.train.number, run.train.category, run.train.days) == (
        "2A01",
        "passenger",
        "1111100",
    )
    assert railway.section_by_id["BIRCH"].name == "Birch Junction"


@pytest.mark.parametrize("dates", ["260601260831", "260328260328", "261024261024", "261025261025"])
def test_a_run_goes_on_past_midnight_on_any_night(dates):
    way = "ALDER 2350, BIRCH 2359H 0001, CEDAR 0130, DAMSON 0300"
    [run] = imported(cif(schedule(way, dates=dates, days="1111111"))).railway.recurring.values()
    assert calls(run)[1:] == [
        "BIRCH 23:59:30 00:01 +1d",
        "CEDAR 01:30 +1d 01:30 +1d",
        "DAMSON 03:00 +1d 03:00 +1d",
    ]


@pytest.mark.parametrize("seed", range(40))
def test_on_each_day_the_train_runs_by_the_schedule_that_takes_precedence(seed):
    rng, june = random.Random(seed), [date(2026, 6, 1) + timedelta(n) for n in range(30)]
    layers = [("P", june[0], june[-1], "1111111", 23)]
    for minute, first in enumerate(rng.sample(june, rng.randint(0, 5))):
        last, days = rng.choice([d for d in june if d >= first]), f"{rng.randrange(128):07b}"
        layers.append((rng.choice("COO"), first, last, days, minute))
    records = [
        schedule(
            "" if layer == "C" else f"ALDER 06{minute:02}, BIRCH 0700",
            dates=f"{first:%y%m%d}{last:%y%m%d}",
            days=days,
            layer=layer,
        )
        for layer, first, last, days, minute in rng.sample(layers, len(layers))
    ]
    other = schedule("CEDAR 0600, DAMSON 0700", uid="X00001")
    runs = imported(cif(*records, other)).railway.recurring.values()
    for day in june:
        valid = [s for s in layers if s[1] <= day <= s[2] and s[3][day.weekday()] == "1"]
        layer, *_, minute = min(valid, key=lambda s: (s[0], day - s[1]))
        found = [r.calls[0] for r in runs if r.train.includes(day) and r.train.id[0] == "H"]
        assert [call.departure.minute for call in found] == ([] if layer == "C" else [minute])


def test_updates_revise_and_delete_and_must_follow_each_other():
    full = cif(schedule(WAY), schedule(WAY, uid="H00002"))
    changes = schedule("ALDER 0900, BIRCH 0920", transaction="R")
    changes += "\n" + schedule(uid="H00002", dates="260601      ", days=" " * 7, transaction="D")
    update = cif(changes, current="DFROC1B", previous="DFROC1A", update=True)
    [run] = imported(full, update).railway.recurring.values()
    assert calls(run)[0] == "ALDER 09:00 09:00"
    assert "only the schedules that changed" in str(imported(update).notes)
    with pytest.raises(InputError, match="follows DFROC1A, and the file before it is DFROC1B"):
        imported(full, update, update)


def test_choosing_trains():
    text = cif(
        schedule(WAY),
        schedule("ELM 0600, FIR 0700", dates="260701260701", layer="O"),
        schedule(WAY, uid="H00002", runs="Q"),
        schedule(WAY, uid="B00003", status="B"),
        schedule(WAY, uid="H00004", dates="261001261031"),
    )
    choice = {"through": {"BIRCH"}, "last_day": date(2026, 7, 31)}
    assert list(imported(text, **choice).railway.recurring) == ["H00001", "H00002"]
    [train] = imported(text, as_required=False, **choice).railway.trains
    assert (train.except_dates, train.last_date) == ([date(2026, 7, 1)], date(2026, 7, 31))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("HDTPS", '{"Json', "not a CIF file"),
        ("ZZ", "", "without its last record"),
        ("260601", "261301", "line 2: '261301' is not a date"),
        ("0620", "0690", "line 4: '0690 ' is not a time"),
        ("0620", "0550", "line 4: 0550 is earlier than"),
        ("LTDAMSON", "LIDAMSON", "line 2: .*to a terminus"),
        ("BSN", "XXN", "line 2: an LO record follows no schedule"),
    ],
)
def test_a_faulty_file_is_refused_by_line(old, new, cause):
    with pytest.raises(InputError, match=cause):
        imported(cif(schedule(WAY)).replace(old, new))


def test_a_faulty_schedule_may_be_left_out():
    broken = schedule(WAY, uid="H00002").replace("LTDAMSON", "LIDAMSON")
    result = imported(cif(schedule(WAY), broken), skip_bad_rows=True)
    assert (list(result.railway.recurring), "Left out" in result.notes[-1]) == (["H00001"], True)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: "\n".join(map(str.rstrip, text.splitlines())).encode("utf-16"),
        lambda text: text.replace(" ", "\xa0").encode(),
        lambda text: f"/!! Start of file\n{text}/!! End of file\n".encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "s.cif").write_bytes(save(text := cif(schedule(WAY))))
    (extract := Extract()).read_file(tmp_path / "s.cif")
    assert import_cif(extract, Assumptions(), "s").railway == imported(text).railway
