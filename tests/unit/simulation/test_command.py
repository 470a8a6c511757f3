import pytest
from click.testing import CliRunner

from turnout.railway import UnreadableLine, load_railway, read_events
from turnout_cli.main import main


def turnout(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments])


def test_the_demo_folder_is_valid_and_simulates_as_the_bundled_railway(tmp_path):
    folder = tmp_path / "demo"
    assert turnout("simulate", "--write-demo", folder, "--hours", 3, "--seed", 4).exit_code == 0
    assert "98 trains" in turnout("validate", folder).stdout
    events = list(read_events(folder / "events.jsonl", load_railway(folder)))
    assert len(events) > 100
    assert not any(isinstance(event, UnreadableLine) for event in events)

    result = turnout("simulate", folder, "--hours", 3, "--seed", 4)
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
