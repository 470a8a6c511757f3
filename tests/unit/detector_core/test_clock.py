"""No single report or feed moves time for the others, and news is acted on at once."""

from datetime import timedelta

import pytest

from tests.unit.detector_core.corridors import corridors, reports
from tests.unit.detector_core.railways import MIDNIGHT, Bench, at, meeting, report
from turnout.contracts.events import Disruption, SolveRequest
from turnout.contracts.feeds import ClockTick, SectionStatus
from turnout_detector.core import Detector

LINE = corridors(count=1, places=8, running=6, hours=2, running_s=60)
PUNCTUAL = reports(LINE, seed=0, trouble=0)
FAST = timedelta(minutes=20)


def play(events, *, live):
    """Live, each event comes when its place in the feed says, whatever its stamp."""
    detector, outputs, wall = Detector(LINE), [], 0
    area = detector.new_state("area 0")
    for event in events:
        wall = int(event.time.timestamp()) if event in PUNCTUAL else wall
        outputs += detector.step(area, event, wall * live)
    return area, outputs


def harmless(time):
    return SectionStatus(section="p0.1", status="open", time=time)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("count", [1, 10])
def test_reports_stamped_fast_raise_nothing_and_blind_nobody(live, count):
    before, after = PUNCTUAL[:100], PUNCTUAL[100:110]
    fast = [harmless(before[-1].time + FAST + timedelta(seconds=n)) for n in range(count)]
    blocked = SectionStatus(section="p0.3", status="blocked", time=after[-1].time)
    area, outputs = play([*before, *fast, *after, blocked], live=live)
    assert area.now == after[-1].time.timestamp()
    assert [o.type for o in outputs if isinstance(o, Disruption)] == ["section_blocked"]
    assert [o.reason for o in outputs if hasattr(o, "reason")] == ["ahead_of_clock"] * count


@pytest.mark.parametrize("live", [False, True])
def test_a_train_whose_clock_is_fast_is_not_late(live):
    events = PUNCTUAL[:120]
    events[100] = events[100].replace(time=events[100].time + FAST)
    assert [o for o in play(events, live=live)[1] if isinstance(o, Disruption)] == []


def test_a_blockage_stamped_fast_holds_from_now_and_its_feed_shows_the_skew():
    now = PUNCTUAL[99].time
    blocked = SectionStatus(section="p0.3", status="blocked", time=now + FAST)
    area, outputs = play([*PUNCTUAL[:100], blocked], live=True)
    assert [o.started for o in outputs if isinstance(o, Disruption)] == [now]
    assert area.clock.skew_s == {"train_position": 0, "section_status": 1200}


def test_a_whole_feed_that_is_fast_does_not_take_a_live_clock_past_the_wall():
    fast = [event.replace(time=event.time + FAST) for event in PUNCTUAL[100:130]]
    area, _ = play([*PUNCTUAL[:100], *fast, ClockTick(time=fast[-1].time)], live=True)
    assert area.now == PUNCTUAL[99].time.timestamp()


def test_a_repeat_is_no_sign_that_the_first_report_after_a_gap_is_fast():
    bench, first = Bench(meeting()), report("1", "departed", "AAA", "08:00")
    bench.feed(
        first, report("1", "passed", "B", "08:20"), first, report("1", "passed", "C", "08:30")
    )
    assert (bench.unmatched(), bench.disruptions()[-1].delay_s) == ([], 600)


@pytest.mark.parametrize(
    ("news", "within_s"),
    [
        (SectionStatus(section="B-C", status="blocked", time=at("08:10")), 1),
        (report("1", "departed", "AAA", "08:10"), 2),
    ],
)
def test_news_becomes_a_request_in_a_second_or_two(news, within_s):
    bench = Bench(meeting())
    outputs = bench.feed(news, ClockTick(time=news.time + timedelta(seconds=within_s)))
    assert [type(output) for output in outputs] == [Disruption, SolveRequest]


def test_a_new_delay_waits_for_the_solve_before_it_and_no_longer():
    bench = Bench(meeting())
    bench.feed(report("1", "departed", "AAA", "08:15"), ClockTick(time=at("08:15:02")))
    bench.feed(report("2", "departed", "DDD", "08:15:02"), ClockTick(time=at("08:15:06")))
    (first,) = bench.requests()
    bench.answer(first)
    assert bench.requests()[-1].time == at("08:15:06")


def test_a_straggler_corrects_what_was_done_without_it():
    bench = Bench(meeting())
    bench.settle(SectionStatus(section="B-C", status="open", time=at("07:52")))
    bench.settle(SectionStatus(section="B-C", status="blocked", time=MIDNIGHT + timedelta(hours=7)))
    assert bench.outputs == []
