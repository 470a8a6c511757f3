"""Draws what real days hold besides: trouble of several kinds at once, and feeds that err."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import combinations, count

from turnout.railway import Railway
from turnout_feeds.simulation.incidents import (
    Cancellation,
    Detour,
    ExtraTrain,
    Incident,
    Misreport,
    SectionOutage,
    SpeedRestriction,
    TrackFault,
    TrainFailure,
    TrainFault,
)
from turnout_feeds.simulation.many_days import copy_of
from turnout_feeds.simulation.ordinary_days import Dice, lines_of, random_incidents
from turnout_feeds.simulation.routes import Routes

_OUTAGES_PER_SECTION_DAY = 0.04
_FAILURE_SHARE = 0.02
_CANCELLED_SHARE = 0.04
_UNSCHEDULED_SHARE = 0.02
_DETOUR_SHARE = 0.03
_MISREPORTED_SHARE = 0.03
"""For each kind of misreport."""


def troubled_incidents(railway: Railway, seed: int) -> list[Incident]:
    """The seed's ordinary incidents, and at least one of each other kind that there can be."""
    ordinary = random_incidents(railway, seed)
    if not railway.timetable:
        return ordinary
    dice = Dice(railway, seed, "troubles")
    trains = Counter(train for train, run in railway.runs.items() if len(run.calls) > 1)
    faulty = Counter(each.train for each in ordinary if isinstance(each, TrainFault))
    incidents = [
        *ordinary,
        *_more_outages(railway, dice, [each for each in ordinary if isinstance(each, TrackFault)]),
        *_failures(railway, dice, trains - faulty),
        *_cancellations(railway, dice, trains),
        *_unscheduled_trains(railway, dice, trains),
        *_detours(railway, dice, trains),
        *_misreports(railway, dice, trains),
    ]
    if dice.random.random() < 0.5:
        return incidents
    ids = (f"outage-{number}" for number in count(1))
    return [replace(i, id=next(ids)) if isinstance(i, SectionOutage) else i for i in incidents]


def _more_outages(railway: Railway, dice: Dice, faults: list[TrackFault]) -> Iterator[Incident]:
    def tracks(section: str) -> tuple[str, ...]:
        every = [row.track for row in railway.tracks_by_section[section]]
        return dice.random.choice([(), (dice.random.choice(every),)]) if len(every) > 1 else ()

    def possession(section: str, start: datetime, told: datetime) -> TrackFault:
        period, called_off = (start, start + dice.minutes(30, 90)), dice.random.random() < 0.2
        work = TrackFault(section, *period, tracks(section), cause="track work")
        return replace(work, announced=told, called_off=called_off)

    for fault in faults:
        section, meanwhile = fault.section, fault.start + dice.minutes(5, 25)
        told = dice.random.choice((fault.start - dice.minutes(5, 60), meanwhile))
        yield possession(section, fault.end + dice.minutes(10, 120), told)
        if dice.random.random() < 0.5:
            end = meanwhile + dice.minutes(10, 90)
            yield TrackFault(section, meanwhile, end, tracks(section), cause="points failure")
    used = Counter(line for train in railway.runs for line in lines_of(railway, train))
    used.update(call.place for call in railway.timetable if call.place in railway.tracks_by_section)
    expected = _OUTAGES_PER_SECTION_DAY * len(used) * dice.days
    for section in dice.some(used, expected):
        period = dice.period(20, 100)
        yield TrackFault(section, *period, tracks(section), cause="obstruction", forecast=False)
    lines = Counter({s: n for s, n in used.items() if railway.section_by_id[s].type == "line"})
    for line in dice.some(lines, expected):
        period, extra_s = dice.period(60, 240), 60 * dice.random.randint(2, 8)
        yield SpeedRestriction(line, *period, tracks(line), extra_s=extra_s, cause="track defect")


def _failures(railway: Railway, dice: Dice, trains: Counter[str]) -> Iterator[Incident]:
    for train in dice.some(trains, _FAILURE_SHARE * len(trains)):
        line, duration = dice.random.choice(lines_of(railway, train)), dice.minutes(30, 180)
        runs_again = dice.random.random() < 0.3
        yield TrainFailure(train, line, duration, runs_again, cause="engine failure")


def _cancellations(railway: Railway, dice: Dice, trains: Counter[str]) -> Iterator[Incident]:
    for train in dice.some(trains, _CANCELLED_SHARE * len(trains)):
        start = railway.runs[train].calls[0].arrival
        time, runs_again = start - dice.minutes(10, 60), dice.random.random() < 0.5
        told = start - dice.minutes(1, 9) if runs_again and dice.random.random() < 0.5 else None
        yield Cancellation(train, time, runs_again, told, cause="no driver")


def _unscheduled_trains(railway: Railway, dice: Dice, trains: Counter[str]) -> Iterator[Incident]:
    for number, like in enumerate(dice.some(trains, _UNSCHEDULED_SHARE * len(trains)), 1):
        run = copy_of(railway.runs[like], f"unscheduled-{number}", dice.minutes(10, 50))
        yield ExtraTrain(run, cause="works train")
        if dice.random.random() < 0.4:
            line = dice.random.choice(lines_of(railway, like))
            yield TrainFault(run.train.id, line, dice.minutes(10, 45), cause="brake fault")


def _detours(railway: Railway, dice: Dice, trains: Counter[str]) -> Iterator[Incident]:
    routes, wanted = Routes(railway, 0, ()), max(1, round(_DETOUR_SHARE * len(trains)))
    for train in dice.some(trains, 10 * wanted):
        run = railway.runs[train]
        places = [call.place for call in run.calls]
        if len(set(places)) < len(places):
            continue
        for start, end in combinations(places, 2):
            if way := routes.quickest(run.train, start, end, avoiding=places):
                yield Detour(train, (start, *way), cause="signaller's decision")
                wanted -= 1
                break
        if not wanted:
            return


def _misreports(railway: Railway, dice: Dice, trains: Counter[str]) -> Iterator[Incident]:
    for kind in ("fast", "lost", "false"):
        for train in dice.some(trains, _MISREPORTED_SHARE * len(trains)):
            calls = railway.runs[train].calls
            # A false arrival one line ahead could not be told from a true one.
            if choices := calls[: -3 if kind == "false" else -1]:
                place = dice.random.choice(choices).place
                yield Misreport(train, place, kind, dice.minutes(5, 25), cause="feed fault")
