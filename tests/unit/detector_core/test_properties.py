"""What holds for any feed, shown on seeded random ones."""

import random
import re
from dataclasses import replace
from datetime import timedelta
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path

import pytest

from tests.unit.detector_core.chaos import busy_railway, random_decision, random_reports
from tests.unit.detector_core.corridors import corridors, reports
from tests.unit.detector_core.railways import EAST, Bench, at, railway, report, run
from turnout.contracts.feeds import ClockTick
from turnout.errors import InputError
from turnout.railway.config import Thresholds
from turnout_detector.core import Detector
from turnout_feeds.demo import demo_railway
from turnout_feeds.simulation import Simulation

MINUTE = timedelta(minutes=1)


def sent(event):
    return event.reported_at or event.time


@cache
def simulated_day(seed):
    """The demo railway left to itself, with the default allowance for disorder."""
    demo = demo_railway()
    config = demo.config.replace(
        thresholds=Thresholds(),
        timetable=demo.config.timetable.replace(horizon_s=0),
    )
    simulation = Simulation(demo, seed, hours=10)
    return replace(demo, config=config), simulation.advance(simulation.now + timedelta(days=1))


def disruptions(railway, events):
    bench = Bench(railway)
    bench.feed(*events)
    bench.feed(ClockTick(time=max(e.time for e in events) + timedelta(hours=1)))
    return sorted(bench.disruptions(), key=lambda d: (d.id, d.revision))


def troubles(found):
    """Each report is acted on at once, so their order shows in times and in brief disruptions."""
    brief = {d.id for d in found if d.state == "cleared" and d.time - d.started < 2 * MINUTE}
    lasting = (d for d in found if d.id not in brief and d.type != "conflict")
    return {(d.type, d.locomotive or d.train or d.place) for d in lasting}


@cache
def undisturbed(seed):
    found = disruptions(*simulated_day(seed))
    assert len({d.type for d in found}) >= 4
    return found


@pytest.mark.parametrize("seed", range(2))
class TestTheSameDisruptions:
    def test_with_each_event_sent_twice_and_some_again_much_later(self, seed):
        railway, events = simulated_day(seed)
        rng, repeated = random.Random(seed), []
        for index, event in enumerate(events):
            repeated += [event, event, events[rng.randrange(index + 1)]]
        assert disruptions(railway, repeated) == undisturbed(seed)

    def test_with_events_shuffled_within_a_minute(self, seed):
        railway, events = simulated_day(seed)
        rng = random.Random(seed)
        shuffled = sorted(events, key=lambda e: sent(e).timestamp() + rng.uniform(0, 60))
        assert shuffled != events
        assert troubles(disruptions(railway, shuffled)) == troubles(undisturbed(seed))

    def test_however_often_the_clock_ticks(self, seed):
        railway, events = simulated_day(seed)
        rng, ticked = random.Random(seed), []
        for event, following in pairwise(events):
            gap = sent(following) - sent(event)
            ticked += [event, ClockTick(time=sent(event) + gap * rng.random())]
        assert disruptions(railway, [*ticked, events[-1]]) == undisturbed(seed)


def play(seed, *, reload, solve):
    """A day of nonsense: reports in any order and of any age, with answers and decisions."""
    rng = random.Random(seed)
    bench = Bench(busy_railway(rng), reload=reload)
    for event in random_reports(rng, bench.railway, 60):
        bench.feed(event)
        waiting = [r for r in bench.requests() if r.id not in bench.answers]
        if solve and waiting and rng.random() < 0.7:
            bench.answer(rng.choice(waiting[-3:]))
        if bench.requests() and rng.random() < 0.2:
            bench.feed(random_decision(rng, bench.requests()[-3:]))
    bench.tick("12:00", day=3)
    return bench


@pytest.mark.parametrize("seed", range(4))
def test_any_feed_gives_valid_problems_and_well_formed_disruptions(seed):
    bench = play(seed, reload=seed % 2, solve=True)
    assert "invalid_problem" not in bench.unmatched()
    assert bench.answers
    by_id = sorted(bench.disruptions(), key=lambda d: d.id)
    for _, group in groupby(by_id, key=lambda d: d.id):
        life = list(group)
        assert [d.revision for d in life] == list(range(1, len(life) + 1))
        assert life[0].state == "opened"
        assert all(d.state == "updated" for d in life[1:-1])
        holding = {
            run
            for state in bench.states.values()
            for run, progress in state.facts.runs.items()
            if run in state.facts.holds or progress.standing_since or progress.until
        }
        is_passing = (
            life[-1].type.startswith(("train", "conflict")) and life[-1].train not in holding
        )
        assert life[-1].state == "cleared" or not is_passing
    for request in bench.requests():
        states = [state for state, _ in groupby(bench.states_of(request))]
        assert states.count("in_force") <= 1 + states.count("superseded")
        assert not ("stale" in states and "in_force" in states)


@pytest.mark.parametrize("seed", (6, 7, 8))
def test_a_restart_after_every_input_changes_nothing(seed):
    solve = seed % 2
    steady, restarted = (play(seed, reload=reload, solve=solve) for reload in (False, True))
    assert restarted.outputs == steady.outputs


def test_the_state_stays_flat_over_a_month():
    month = corridors(count=1, places=4, running=2, hours=30 * 24, running_s=3600)
    detector = Detector(month)
    state, sizes = detector.new_state("area 0"), {}
    for event in reports(month, seed=0, trouble=0.02):
        detector.step(state, event)
        if event.time.date() not in sizes:
            sizes[event.time.date()] = len(detector.dump(state))
    _, _, *days = sizes.values()
    assert len(days) >= 28
    # All that may grow is the list of unanswered requests, which is bounded, and here not answered.
    assert max(days[-7:]) < 2 * max(days[:7])
    assert len(state.facts.runs) < 20 < len(month.runs) / 10


def test_the_manual_gives_every_threshold_with_its_default():
    manual = (Path(__file__).parents[3] / "docs" / "detection.md").read_text()
    listed = dict(re.findall(r"^\| `(\w+_s)` \| (\d+|none) \|", manual, re.MULTILINE))
    assert listed == {name: str(value).lower() for name, value in Thresholds()}


def test_a_state_outlives_an_edit_of_the_timetable():
    bench = Bench(railway(run("1", EAST, "08:00"), run("2", EAST, "08:30")))
    bench.settle(report("1", "passed", "C", "08:40"), report("2", "departed", "AAA", "08:40"))
    edited = Detector(railway(run("2", EAST, "08:30")))
    state = edited.load(bench.detector.dump(bench.states["main"]))
    (cleared,) = edited.step(state, ClockTick(time=at("08:45")))
    assert (cleared.train, cleared.state) == ("1", "cleared")
    assert [d.train for d in edited.open_disruptions(state)] == ["2"]


@pytest.mark.parametrize("damage", [lambda d: d.replace(b"/2", b"/3", 1), lambda d: d[:-5]])
def test_a_state_of_another_version_or_a_damaged_one_is_refused(damage):
    detector = Detector(railway())
    with pytest.raises(InputError, match="detector state"):
        detector.load(damage(detector.dump(detector.new_state("main"))))


def test_a_state_that_was_saved_before_a_kind_of_plan_existed_loads():
    detector = Detector(railway())
    state = detector.new_state("main")
    del state.planning["locomotive"]
    assert detector.load(detector.dump(state)).planning["locomotive"].request is None
