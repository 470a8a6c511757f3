"""Importing synthetic movement logs on the line A - B - C - D."""

import random
from datetime import timedelta

import pytest
from click.testing import CliRunner

from tests.unit.railway import saving
from turnout.errors import InputError
from turnout.railway import load_railway, read_events
from turnout_cli.main import main
from turnout_feeds.importing import write_folder
from turnout_feeds.movements import import_movements, load_mapping

HEADER = "taglank,tagnr,platssignatur,plats,riktningny,plandatumtid,utfdatumtid,orsakskod\n"
NAMES = {"A": "Åby rangerbangård", "B": "Berg", "C": "Cedra", "D": "Dala"}
BY_CALL = """\
time_zone = "Europe/Stockholm"
[columns]
run = "Train"
date = "Day"
place = "Station"
planned_arrival = "PA"
actual_arrival = "AA"
planned_departure = "PD"
actual_departure = "AD"
"""


def rows(run, movements, day="2026-03-14", number="1", cause="-- -"):
    """`A> 06:00 06:05` is a departure from A, planned and actual; `>B` is an arrival."""
    text = ""
    for movement in movements.split(", "):
        where, *clocks = movement.split()
        place, event = where.strip(">"), "Ankomst" if where[0] == ">" else "Avgång"
        planned, actual = ("" if c == "-" else f"{day} {c}" for c in (clocks[0], clocks[-1]))
        text += f"{run},{number},{place},{NAMES[place]},{event},{planned},{actual},{cause}\n"
    return text


USUAL = rows("u", "A> 05:00, B> 05:10, C> 05:20, >D 05:30", number="9")


@pytest.fixture
def imported(tmp_path):
    def run(text, header=HEADER + USUAL, mapping="trafikverket", **options):
        (tmp_path / "log.csv").write_text(header + text, "utf-8")
        return import_movements(tmp_path / "log.csv", load_mapping(mapping), **options)

    return run


def places(result, run="r"):
    return "".join(call.place for call in result.railway.runs[run].calls)


def events(result, run="r"):
    return [f"{e.event} {e.place} {e.time:%H:%M}" for e in result.events if e.train == run]


def lines(result):
    return [section.id for section in result.railway.sections if section.type == "line"]


def test_the_command_writes_a_valid_railway_labelled_as_assumed(tmp_path):
    log = HEADER + USUAL + rows("r", "A> 06:00 06:40, >B 06:10 06:50", cause="IBA 04")
    (tmp_path / "log.csv").write_text(log, "utf-8")
    out = tmp_path / "out"
    arguments = f"import movements {tmp_path}/log.csv --mapping trafikverket --out {out}".split()
    result = CliRunner().invoke(main, arguments)
    assert "6 rows of log.csv became 6 events of 2 runs at 4 places" in result.output
    assert "ASSUMED" in result.output
    railway = load_railway(out)
    assert all(row.assumed for row in (*railway.sections, *railway.tracks))
    assert (railway.sections[0].type, railway.sections[0].name) == ("yard", NAMES["A"])
    assert [e.cause for e in read_events(out / "events.jsonl", railway)][3:] == [
        None,
        *["IBA 04"] * 2,
    ]

    (out / "tracks.csv").write_text("corrected")
    (out / "yards.csv").write_text("mine")
    assert CliRunner().invoke(main, arguments).exit_code == 2
    assert (out / "tracks.csv").read_text() == "corrected"
    assert CliRunner().invoke(main, [*arguments, "--force"]).exit_code == 0
    assert (out / "yards.csv").read_text() == "mine"


def test_a_lone_departure_on_the_way_is_a_pass(imported):
    result = imported(rows("r", "A> 06:00, B> 06:10, >C 06:20, C> 06:30"))
    assert [e.split()[0] for e in events(result)] == ["departed", "passed", "arrived", "departed"]


def test_a_run_that_reverses_under_a_new_number_stays_whole(imported):
    out, back = rows("r", "A> 06:00, B> 06:10"), rows("r", "B> 06:30, >A 06:40", number="2")
    result = imported(out + back)
    assert places(result) == "ABA"
    assert [call.number for call in result.railway.runs["r"].calls] == [None, "2", None]
    assert events(result)[1:3] == ["arrived B 06:10", "departed B 06:30"]


def test_a_number_that_is_used_again_next_day_is_another_run(imported):
    days = "2026-03-14", "2026-03-15"
    result = imported("".join(rows("r", "A> 06:00, >B 06:10", day) for day in days))
    assert [places(result, f"r@{day}") for day in days] == ["AB", "AB"]


def test_a_skipped_place_is_filled_in_and_gives_no_event(imported):
    result = imported(rows("r", "A> 06:00, >C 06:18"))
    assert (places(result), len(events(result))) == ("ABC", 2)
    assert lines(result) == ["A-B", "B-C", "C-D"]
    assert f"{result.railway.runs['r'].calls[1].arrival:%H:%M}" == "06:09"


def test_a_run_that_leaves_the_corridor_gets_a_line_of_its_own(imported):
    result = imported(rows("r", "A> 06:00, >D 09:00"))
    assert places(result) == "AD"
    assert "other lines" in result.railway.lines["A", "D"].name


def test_places_passed_in_the_same_minute_take_the_order_of_other_runs(imported):
    result = imported(rows("r", "A> 06:00, C> 06:10, B> 06:10, >D 06:20"))
    assert places(result) == "ABCD"


def test_a_long_wait_is_neither_spent_on_the_line_nor_taken_for_running_time(imported):
    result = imported(rows("r", "A> 06:00, B> 08:00"))
    start, wait = result.railway.runs["r"].calls
    assert (start.min_run_s, wait.departure - wait.arrival) == (570, timedelta(minutes=110))


def test_blocks_are_added_where_the_timetable_needs_them(imported):
    result = imported("".join(rows(f"r{n}", f"A> 06:0{n}, >B 06:1{n}") for n in range(4)))
    assert len(result.railway.tracks_by_section["A-B"]) == 2
    assert [result.railway.section_by_id[line].blocks for line in ("A-B", "B-C")] == [20, None]


def test_odd_rows_are_kept_and_counted(imported):
    result = imported(rows("r", "A> 06:00 -, >B 06:10 06:15, B> 06:12 06:14, C> - 06:30"))
    assert events(result) == ["departed B 06:14", "arrived B 06:15", "departed C 06:30"]
    for note in ("give no event: 1", "kept as recorded: 1", "in no timetable: 1"):
        assert note in " ".join(result.notes)


def test_bad_rows_stop_the_import_unless_they_may_be_left_out(imported):
    log = rows("r", "A> 06:00 6:99, B> 06:10").replace("Berg,Avgång", "Berg,Stopp")
    with pytest.raises(InputError, match=r"(?s)row 6, column utfdatumtid.*row 7, column rikt"):
        imported(log)
    assert sum("Left out" in note for note in imported(log, skip_bad_rows=True).notes) == 2


@pytest.mark.parametrize(("run", "cause"), [("NULL", "no value"), ("r" * 151, "limit of 150")])
def test_an_unusable_id_is_refused_by_row(imported, run, cause):
    with pytest.raises(InputError, match=f"row 6, column taglank: .*{cause}"):
        imported(rows(run, "A> 06:00"))


def test_clock_changes_are_resolved_from_the_order_of_the_run_or_refused(imported):
    result = imported(rows("r", "A> 02:45 02:50, B> 02:55 02:02, >C 02:05 02:12", "2026-10-25"))
    calls, reports = result.railway.runs["r"].calls, result.events[-3:]
    assert [
        (e.time - c.arrival).total_seconds() / 60 for e, c in zip(reports, calls, strict=True)
    ] == [5, 7, 7]
    with pytest.raises(InputError, match=r"row 7: the planned time .* comes twice"):
        imported(rows("r", "A> 01:55, >B 02:05", "2026-10-25"))
    with pytest.raises(InputError, match=r"row 6: the actual time .* does not exist"):
        imported(rows("r", "A> 01:55 02:05", "2026-03-29"))


def test_a_delay_past_midnight_is_ten_minutes_and_not_a_day_early(imported, tmp_path):
    (tmp_path / "m.toml").write_text(BY_CALL)
    log = "7,2026-03-14,A,,,23:55,00:05\n7,2026-03-14,B,00:04,23:59,,\n"
    result = imported(log, "Train,Day,Station,PA,AA,PD,AD\n", str(tmp_path / "m.toml"))
    planned = {call.place: call.arrival for call in result.railway.timetable}
    delays = {e.place: (e.time - planned[e.place]).total_seconds() / 60 for e in result.events}
    assert delays == {"A": 10, "B": -5}
    assert planned["B"].isoformat() == "2026-03-15T00:04:00+01:00"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("time_zone", "format_version = 2\ntime_zone"), "format_version"),
        (('time_zone = "Europe/Stockholm"', ""), "time_zone: Field required"),
        (("planned_arrival", "planned"), "name either"),
        (("place =", "plase ="), "did you mean 'place'"),
    ],
)
def test_a_bad_mapping_is_refused_by_cause(tmp_path, change, cause):
    (tmp_path / "m.toml").write_text(BY_CALL.replace(*change))
    with pytest.raises(InputError, match=cause):
        load_mapping(str(tmp_path / "m.toml"))


@pytest.mark.parametrize("seed", range(25))
def test_a_log_reads_the_same_however_it_was_saved_or_sorted(imported, tmp_path, seed):
    rng = random.Random(seed)
    log = (USUAL + rows("r", "D> 06:00 06:03, C> 06:10, >B 06:20, B> 06:25 06:31")).splitlines(True)
    plain = imported("".join(log), HEADER)
    rng.shuffle(log)
    (tmp_path / "log.csv").write_bytes(saving.Habits(rng).save(HEADER + "".join(log)))
    saved = import_movements(tmp_path / "log.csv", load_mapping("trafikverket"))
    assert (saved.events, saved.railway.runs) == (plain.events, plain.railway.runs)
    assert saved.railway.tracks == plain.railway.tracks


@pytest.mark.parametrize("seed", range(60))
def test_any_log_gives_a_valid_railway_and_an_event_for_each_row(imported, tmp_path, seed):
    rng = random.Random(seed)

    def movement():
        where = rng.choice([">{}", "{}>"]).format(rng.choice("ABCD"))
        return f"{where} {rng.choice([6, 6, 9])}:{rng.randrange(8):02} 7:{rng.randrange(3):02}"

    log = "".join(rows(rng.choice("rst"), movement()) for _ in range(rng.randint(1, 20)))
    result = imported(log, HEADER)
    write_folder(result, tmp_path / "out")
    assert len(result.events) == log.count("\n")
    assert load_railway(tmp_path / "out").runs == result.railway.runs
