import json
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from tests.benchmarks.small_railways import small_railway
from turnout.railway import UnreadableLine, load_railway, read_events, save_railway
from turnout_cli.commands import simulate
from turnout_cli.main import main


def turnout(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def test_the_demo_folder_is_valid_and_simulates_as_the_bundled_railway(tmp_path):
    folder = tmp_path / "demo"
    morning = ("--date", "2026-03-10", "--hours", 3, "--seed", 4)
    assert turnout("simulate", "--write-demo", folder, *morning).exit_code == 0
    assert "is valid" in turnout("validate", folder).stdout
    assert len(load_railway(folder).recurring) == 98
    events = list(read_events(folder / "events.jsonl", load_railway(folder)))
    assert len(events) > 100
    assert not any(isinstance(event, UnreadableLine) for event in events)

    result = turnout("simulate", folder, *morning)
    assert result.stdout == (folder / "events.jsonl").read_text(encoding="utf-8")
    assert "Simulated until 2026-03-10 07:59" in result.stderr


def test_a_folder_in_use_is_not_overwritten(tmp_path):
    (tmp_path / "timetable.csv").write_text("mine")
    result = turnout("simulate", "--write-demo", tmp_path)
    assert (result.exit_code, (tmp_path / "timetable.csv").read_text()) == (2, "mine")
    assert "not empty" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--hours", "0"], "above 0"),
        (["--hours", "nan"], "above 0"),
        (["--speed", "10"], "--speed needs"),
        (["--live", "--out", "events.jsonl"], "choose one"),
        (["no-such-railway"], "no-such-railway"),
        (["--out", f"{__file__}/events.jsonl"], "a file stands where its folder would be"),
    ],
)
def test_bad_arguments_are_refused(arguments, complaint):
    result = turnout("simulate", *arguments)
    assert result.exit_code == 2
    assert complaint in result.stderr


def test_a_timetable_that_recurs_runs_for_the_days_asked(tmp_path):
    save_railway(small_railway(0, daily=True), tmp_path)
    result = turnout("simulate", tmp_path, "--date", "2026-03-28", "--days", 2, "--troubled")
    events = [json.loads(line) for line in result.stdout.splitlines()]
    departures = [e["time"] for e in events if e.get("event") == "departed"]
    assert (departures[0][:10], departures[0][-6:]) == ("2026-03-28", "+01:00")
    assert (departures[-1][:10], departures[-1][-6:]) == ("2026-03-29", "+02:00")
    assert {"schedule", "section_status"} <= {event["type"] for event in events}


@pytest.mark.parametrize(("speed", "days_ago"), [([], 0), (["--speed", 60], 3)])
def test_live_it_starts_now_or_well_in_the_past(tmp_path, monkeypatch, speed, days_ago):
    started = []
    monkeypatch.setattr(simulate, "_run_live", lambda *arguments: started.append(arguments))
    save_railway(small_railway(0, daily=True), tmp_path)
    before = datetime.now(UTC).replace(microsecond=0)
    assert turnout("simulate", tmp_path, "--live", *speed).exit_code == 0
    ((simulation, _, times_real),) = started
    if days_ago:
        assert (times_real, (before - simulation.now).days >= days_ago - 1) == (60, True)
    else:
        assert (times_real, before <= simulation.now <= datetime.now(UTC)) == (1, True)
        events = simulation.advance(simulation.now + timedelta(days=1))
        assert min(event.reported_at or event.time for event in events) >= before
