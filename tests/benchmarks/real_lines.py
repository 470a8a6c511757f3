"""Real networks through importer, detector and solver, held against what a dispatcher needs.

python -m tests.benchmarks.real_lines FOLDER [--only bart] [--record DIR]

FOLDER holds bart-gtfs/gtfs.zip, romania-gtfs/gtfs.zip, single-track-snapshots/*.xml.gz and
sweden-2024-04-10/april10_traffic.csv. The trains of BART and Romania are real, and their reports
are synthetic: punctual, but for the trouble that each check adds. It exits with 1 if a check fails.
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from pathlib import Path

import click

from tests.benchmarks.timed_replay import Replay, Solved
from turnout.contracts.feeds import FeedEvent, SectionStatus, TrainPosition
from turnout.files import Findings
from turnout.plugins import load_solver
from turnout.railway import EVENTS_FILE, Railway, load_railway, read_events
from turnout.railway.config import Thresholds, TimetableSettings
from turnout_cli.terminal import warm_up
from turnout_feeds.gtfs.convert import import_gtfs
from turnout_feeds.gtfs.reader import RAIL, read_feed
from turnout_feeds.importing import Imported, write_folder
from turnout_feeds.movements import import_movements, load_mapping
from turnout_feeds.sintef import import_snapshot

PEAKS = time(8), time(17)
HOLD = timedelta(minutes=8)
HOUR = timedelta(hours=1)
TIME_LIMIT_S = 5
SNAPSHOT_SETTINGS = {
    "thresholds": Thresholds(late_s=1, conflict_s=1, lookahead_s=24 * 3600),
    "timetable": TimetableSettings(horizon_s=24 * 3600, delay_threshold_s=0),
}
"""As in the instances themselves, any delay counts, and a plan covers the rest of the day."""

Check = tuple[bool, str]


@dataclass(frozen=True)
class Network:
    feed: str
    route_types: Sequence[int]
    day: date
    station: str
    """Where a train is held in the evening peak."""
    line: tuple[str, str]
    """Of which a track is blocked in the morning peak."""


NETWORKS = {
    "bart": Network("bart-gtfs/gtfs.zip", [1], date(2019, 8, 7), "EMBR", ("WOAK", "EMBR")),
    "romania": Network(
        "romania-gtfs/gtfs.zip", RAIL, date(2026, 3, 4), "30304", ("30110", "30146")
    ),
}


def network_checks(network: Network, real: Path, record: Path | None) -> Iterator[Check]:
    feed = read_feed(real / network.feed, network.route_types)
    railway, _ = _saved(import_gtfs(feed, network.day, 1, [], network.day), record)
    lines = [section for section in railway.sections if section.type == "line"]
    widths = Counter(len(railway.tracks_by_section[line.id]) for line in lines)
    yield set(widths) == {2}, f"{widths[2]:,} of {len(lines):,} lines have two tracks"

    morning, evening = (datetime.combine(network.day, peak, feed.zone) for peak in PEAKS)
    yield _held_train(railway, network.station, evening, record and record / "held")
    yield _blocked_track(railway, network.line, morning, record and record / "blocked")
    reports = _punctual_reports(railway)
    day = Replay.of(railway, reports, record and record / "punctual")
    yield not (day.disruptions or day.requests), f"a punctual day, {len(reports):,} reports: {day}"


def _held_train(railway: Railway, station: str, after: datetime, record: Path | None) -> Check:
    """Of the trains in the hour after, the one that another follows most closely."""
    leaving = sorted(
        (
            (following.place, call.departure, call)
            for run in railway.runs.values()
            for call, following in pairwise(run.calls[1:])
            if call.place == station
        ),
        key=lambda each: each[:2],
    )
    gaps = [
        (later - departure, call)
        for (towards, departure, call), (follows_to, later, _) in pairwise(leaving)
        if towards == follows_to and call.stop and after <= departure < after + HOUR
    ]
    _, call = min(gaps, key=lambda gap: gap[0])
    hold = TrainPosition(
        time=call.arrival,
        train=call.train,
        event="arrived",
        place=station,
        until=call.departure + HOLD,
    )
    replay = _punctual_until(railway, hold, record)
    plan, name = replay.plan, railway.section_by_id[station].name
    is_light = plan and len(plan.actions) < 30 and plan.measures.delay_s < 2 * 3600
    return bool(is_light and replay.last.first_s <= 2), f"a train held 8 min at {name}: {replay}"


def _blocked_track(
    railway: Railway, ends: tuple[str, str], start: datetime, record: Path | None
) -> Check:
    line = railway.lines[ends]
    blockage = SectionStatus(
        time=start, section=line.id, status="blocked", tracks=["1"], until=start + HOUR
    )
    replay = _punctual_until(railway, blockage, record)
    passed = replay.plan and any(action.type == "single_line" for action in replay.plan.actions)
    return bool(passed), f"single-line working with a track of {line.name} blocked: {replay}"


def _punctual_until(railway: Railway, trouble: FeedEvent, record: Path | None) -> Replay:
    """The runs that have not ended before some trouble, on time until it comes."""
    runs = {name for name, run in railway.runs.items() if run.calls[-1].arrival > trouble.time}
    railway = replace(
        railway,
        trains=[train for train in railway.trains if train.id in runs],
        timetable=[call for call in railway.timetable if call.train in runs],
    )
    reports = [report for report in _punctual_reports(railway) if report.time < trouble.time]
    return Replay.of(railway, [*reports, trouble], record, time_limit_s=TIME_LIMIT_S)


def snapshot_checks(real: Path, record: Path | None) -> Iterator[Check]:
    paths = (real / "single-track-snapshots").glob("*.xml.gz")
    for path in sorted(paths, key=lambda path: (path.name[0], len(path.name), path.name)):
        name = path.name.partition(".")[0]
        folder = record and record / name
        railway, events = _saved(import_snapshot(path), folder)
        railway = replace(railway, config=railway.config.replace(**SNAPSHOT_SETTINGS))
        plans = folder and folder / "plans"
        replay = Replay.of(railway, events, plans, time_limit_s=TIME_LIMIT_S)
        if not replay.requests:
            name += " (needs no plan; asked for one by a restriction of 1 s)"
            events.append(_least_restriction(railway, events))
            replay = Replay.of(railway, events, plans, time_limit_s=TIME_LIMIT_S)
        yield bool(replay.plan and replay.last.first_s <= TIME_LIMIT_S), f"{name}: {replay}"


def _least_restriction(railway: Railway, events: Sequence[FeedEvent]) -> SectionStatus:
    """On the busiest line, from the last report on."""
    steps = (pair for run in railway.runs.values() for pair in pairwise(run.calls))
    [(line, _)] = Counter(railway.lines[a.place, b.place].id for a, b in steps).most_common(1)
    now = max(event.reported_at or event.time for event in events)
    return SectionStatus(
        time=now, section=line, status="restricted", extra_s=1, until=now + 24 * HOUR
    )


def sweden_checks(real: Path, record: Path | None) -> Iterator[Check]:
    log = real / "sweden-2024-04-10/april10_traffic.csv"
    railway, events = _saved(import_movements(log, load_mapping("trafikverket")), record)
    replay = Replay.of(railway, events, record and record / "plans")
    solved = [each for each in replay.requests.values() if each.plan and each.plan.found]
    yield (
        0 < len(solved) == len(replay.requests),
        f"{len(solved)} of {len(replay.requests)} requests have a checked plan",
    )
    yield len(replay.proposed) < 40, f"{len(replay.proposed)} decisions asked for"
    ordered = [found for each in solved for found in _wrong_line_runs(railway, each)]
    yield (
        all(ordered),
        f"{len(ordered)} runs on the wrong line, {ordered.count(False)} without an instruction",
    )
    kept = [found for each in solved for found in _work_stops(each)]
    yield (
        bool(kept) and all(kept),
        f"{len(kept):,} reversals and yard stops, {kept.count(False)} cut short",
    )


def _wrong_line_runs(railway: Railway, solved: Solved) -> Iterator[bool]:
    """For each line that a train is yet to enter against its direction, whether it is told to."""
    told = {a.train for a in solved.plan.actions if a.type == "wrong_line"}
    told.update(*(a.other_trains for a in solved.plan.actions if a.type == "single_line"))
    line_of = {section.id: section.part_of or section.id for section in solved.problem.sections}
    for train, planned in zip(solved.problem.trains, solved.plan.trains, strict=True):
        steps = zip(train.run_taken(planned.diversion), planned.run, strict=False)
        for (before, _), (step, taken) in pairwise(steps):
            line = railway.section_by_id[line_of[step.section]]
            if step.entered is None and before.section in (line.from_place, line.to_place):
                against = "backward" if before.section == line.from_place else "forward"
                tracks = railway.tracks_by_section[line.id]
                if any((t.track, t.direction) == (taken.track, against) for t in tracks):
                    yield train.id in told


def _work_stops(solved: Solved) -> Iterator[bool]:
    """For each reversal and yard stop that is not over, whether it keeps its published dwell."""
    yards = {section.id for section in solved.problem.sections if section.type == "yard"}
    for train, planned in zip(solved.problem.trains, solved.plan.trains, strict=True):
        run = train.run_taken(planned.diversion)
        for before, step, after, taken in zip(run, run[1:], run[2:], planned.run[1:], strict=False):
            has_work = step.section in yards or before.section == after.section
            if has_work and step.leave > step.enter and after.entered is None:
                yield taken.leave - taken.enter >= step.leave - step.enter


def _punctual_reports(railway: Railway) -> list[TrainPosition]:
    reports = []
    for name, run in railway.runs.items():
        for number, call in enumerate(run.calls, start=1):
            report = {"train": name, "place": call.place, "call": number}
            if number > 1:
                reports.append(TrainPosition(**report, event="arrived", time=call.arrival))
            if number < len(run.calls):
                reports.append(TrainPosition(**report, event="departed", time=call.departure))
    return sorted(reports, key=lambda report: report.time)


def _saved(imported: Imported, record: Path | None) -> tuple[Railway, list[FeedEvent]]:
    """The railway and its events, as read back from a folder."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = (record or Path(scratch)) / "railway"
        write_folder(imported, folder)
        railway = load_railway(folder, Findings())
        return railway, list(read_events(folder / EVENTS_FILE, railway))


@click.command(help=__doc__)
@click.argument("real", metavar="FOLDER", type=click.Path(exists=True, path_type=Path))
@click.option("--only", multiple=True, type=click.Choice([*NETWORKS, "snapshots", "sweden"]))
@click.option(
    "--record", type=click.Path(path_type=Path), help="Keep railways, problems and plans."
)
def main(real: Path, only: tuple[str, ...], record: Path | None) -> None:
    warm_up(load_solver("timetable"))
    failures = 0
    for name in only or (*NETWORKS, "snapshots", "sweden"):
        folder = record and record / name
        if name in NETWORKS:
            checks = network_checks(NETWORKS[name], real, folder)
        else:
            checks = (snapshot_checks if name == "snapshots" else sweden_checks)(real, folder)
        for passed, text in checks:
            click.echo(f"{'ok  ' if passed else 'FAIL'} {name}: {text}")
            failures += not passed
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
