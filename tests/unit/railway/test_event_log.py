import pytest

from turnout.contracts.feeds import ClockTick, TrainPosition
from turnout.errors import InputError
from turnout.railway import Railway, UnreadableLine, read_events, write_events
from turnout.railway.config import RailwayConfig

RAILWAY = Railway(RailwayConfig(time_zone="Europe/Stockholm"))
EVENT = TrainPosition(train="4512", event="departed", place="Laxå", time="2026-03-14T05:20:00Z")
LINE = EVENT.model_dump_json(exclude_none=True)


def test_written_events_read_back_the_same(tmp_path):
    events = [EVENT, ClockTick(time=EVENT.time)]
    write_events(events, tmp_path / "e")
    assert list(read_events(tmp_path / "e", RAILWAY)) == events


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_typed_event_is_understood(tmp_path, encoding):
    typed = '{"Train": 4512.0, "event": "Departed", "place": "Laxå ", "time": "14/03/2026 06:20"}'
    (tmp_path / "e").write_bytes(f"# Saturday\r\n\r\n{typed},\r\n".encode(encoding))
    assert list(read_events(tmp_path / "e", RAILWAY)) == [EVENT]


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (LINE[:-5], "cut short"),
        ("[1]", "not a JSON object"),
        ('{"time": "2026-03-14 06:20"}', "needs a type"),
        (LINE.replace("departed", "flew"), "event: Input should be"),
        (LINE.replace("03-14T05:20:00Z", "10-25 02:30"), "comes twice"),
        (LINE.replace("}", ', "untill": "2026-03-14 07:00"}'), "did you mean until"),
        (LINE.replace("Laxå", "x" * 2**20), "longer than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_line_is_kept_with_its_reason_and_the_log_goes_on(tmp_path, line, reason):
    (tmp_path / "e").write_text(f"\n{line}\n{LINE}", "utf-8")
    bad, good = read_events(tmp_path / "e", RAILWAY)
    assert isinstance(bad, UnreadableLine)
    assert (bad.origin, bad.data, good) == (f"{tmp_path}/e, line 2", line.encode(), EVENT)
    assert reason in bad.reason


def test_a_missing_file_is_refused_before_the_first_event_is_asked_for(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_events(tmp_path / "e", RAILWAY)
