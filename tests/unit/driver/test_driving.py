import json
import time
from datetime import timedelta
from itertools import pairwise

import pytest

from tests.integration.detector.corridors import corridors, reports
from tests.unit.streaming.samples import START, position, redirection_problem
from turnout.answers import Replies
from turnout.contracts.events import Answer, Disruption, PlanState, SolveRequest
from turnout.contracts.feeds import ClockTick
from turnout.contracts.redirection import RedirectionPlan
from turnout.railway import UnreadableLine
from turnout.streaming.codec import event_id
from turnout_cli.driver import Driver, InProcess, Pace, RecordedFeed, run_in_process
from turnout_cli.driver.ledger import Ledger
from turnout_cli.driver.recording import Recorder
from turnout_cli.driver.system import Handled
from turnout_detector.shell.topics import Receipt

SETTLE = timedelta(seconds=78)
YEAR_S = 365 * 86_400
REQUEST = SolveRequest(id="r", problem=redirection_problem())
PLAN = RedirectionPlan(status="optimal", objective=0)


def ticks_of(seconds):
    events = [position(seconds=s) for s in seconds]
    lines = [line for step in RecordedFeed(events).steps(SETTLE) for line in step]
    assert [line for line in lines if not isinstance(line, ClockTick)] == events
    return [(line.time - START).total_seconds() for line in lines if isinstance(line, ClockTick)]


def test_a_gap_is_filled_with_ticks_and_the_end_is_flushed():
    assert ticks_of([0, 10, 1000, 1010]) == [0, 10, 88, 388, 688, 988, 1000, 1010, 1088]


def test_a_gap_of_a_year_takes_few_steps():
    ticks = ticks_of([0, 10, 20, YEAR_S, YEAR_S + 10])
    assert len(ticks) < 100
    assert ticks[-1] == YEAR_S + 88


@pytest.mark.parametrize("stray_s", [YEAR_S, -YEAR_S])
@pytest.mark.parametrize("place", range(9))
def test_no_tick_rests_on_one_absurd_time_wherever_it_stands(place, stray_s):
    seconds = list(range(0, 1600, 200))
    seconds.insert(place, stray_s)
    ticks = ticks_of(seconds)
    assert max(ticks) == 1400 + 78
    assert max(ticks[:2]) >= 0


@pytest.mark.parametrize("place", range(7))
def test_no_tick_rests_on_a_report_that_is_stamped_fast(place):
    seconds = list(range(0, 1600, 200))
    seconds.insert(place, 200 * place + 1200)
    assert ticks_of(seconds) == ticks_of(list(range(0, 1600, 200)))


def test_one_straggler_does_not_make_the_report_before_it_look_fast():
    assert 2100 in ticks_of([0, 2100, 1300, 2500])


def test_in_lockstep_no_event_passes_an_open_request_and_the_summary_adds_up():
    railway, seen = corridors(areas=2, hours=1), []
    events = reports(railway, late_share=0.3)
    lines = [
        *events,
        position("no such train", 7000).replace(place="?"),
        UnreadableLine("f:9", b"?", "not JSON"),
    ]
    summary = run_in_process(railway, RecordedFeed(lines), watch=seen.append, iterations=5)

    unanswered = set()
    for before, news in pairwise(seen):
        if isinstance(news, SolveRequest):
            unanswered.add(news.id)
        elif isinstance(news, Answer) and news.final:
            unanswered.remove(news.request)
        assert not (unanswered and isinstance(before, ClockTick) and news in events)
    assert not unanswered
    assert (summary.sent, summary.handled) == (len(events) + 2, len(events) + 1)
    assert summary.unmatched == {"unknown_place": 1}
    assert summary.dead_letters == {"f:9: not JSON": 1}
    assert summary.requests == summary.answers
    assert summary.plans["timetable"] > 0


async def test_a_paced_replay_takes_its_time_and_finds_the_same_disruptions():
    railway = corridors(areas=1, hours=1, time_limit_s=0.05)
    events, found = reports(railway, late_share=0.3), []
    span_s = (events[-1].time - events[0].time).total_seconds()
    for pace in (Pace(), Pace(speed=span_s, lockstep=False)):
        started, seen = time.monotonic(), []
        async with InProcess(railway) as system:
            system.watch(seen.append)
            await Driver(RecordedFeed(events), system, SETTLE.seconds, pace).run()
        found.append([news for news in seen if isinstance(news, Disruption)])
    assert time.monotonic() - started > 0.9
    assert found[0] == found[1] != []


def test_the_ledger_tells_each_thing_once_and_after_its_cause():
    answer, told = Replies(REQUEST).solved(PLAN), []
    state = PlanState(
        plan=answer.id, request="r", kind="redirection", area="a", state="in_force", time=START
    )

    def receipt(outputs=(), marks=()):
        return Receipt(area="a", handled=3, outputs=outputs, unmatched=[], marks=marks)

    ledger = Ledger(areas=1, tell=told.append)
    for event in (state, receipt(["r"]), receipt([event_id(state)], [answer.id]), REQUEST, answer):
        ledger.enter(event)
        ledger.enter(event)
    assert told == [Handled(3), REQUEST, answer, state]
    assert not ledger.settled, "the other areas have yet to hear of the plan's state"
    ledger.enter(receipt(marks=[event_id(state)]))
    assert ledger.settled


def test_the_recorder_leaves_out_only_a_request_superseded_without_a_plan(tmp_path):
    recorder = Recorder(tmp_path)
    solved, failed, dropped = (REQUEST.replace(id=name) for name in ("solved", "failed", "dropped"))
    answers = Replies(solved).solved(PLAN), Replies(failed).failed("no memory")
    for news in (solved, *answers, failed, dropped, Replies(dropped).superseded()):
        recorder.note(news)
    assert {path.name for path in tmp_path.iterdir()} == {
        f"{name}.{part}.json" for name in ("solved", "failed") for part in ("problem", "plan")
    }
    assert json.loads((tmp_path / "failed.plan.json").read_text())["summary"] == "no memory"
