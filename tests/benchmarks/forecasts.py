"""The error of the detector's forecasts on a recorded day, against "the delay stays as it is".

python -m tests.benchmarks.forecasts RAILWAY

After each report of a train, the newest published forecast is held against every later report of
that train. No plan is made, since the recorded trains followed none.
"""

import statistics
from collections import Counter, defaultdict
from datetime import timedelta
from pathlib import Path

import click

from turnout.contracts.feeds import TrainPosition
from turnout.railway import EVENTS_FILE, UnreadableLine, load_railway, read_events
from turnout_cli.driver import RecordedFeed
from turnout_detector.area import Area, route
from turnout_detector.core import Detector

_FIELDS = {"arrived": "arrival", "departed": "departure", "passed": "departure"}
_HORIZONS = {"Up to 30 min": 1800, "30 min to 2 h": 7200, "Over 2 h": float("inf")}


def forecasts_after_reports(railway, events):
    """Each position with the newest forecast of its train once the detector has taken it in."""
    detector = Detector(railway)
    areas = {name: Area(detector, name) for name in railway.areas}
    newest = {}
    for step in RecordedFeed(events).steps(timedelta(seconds=detector.settle_s)):
        for event in step:
            for name in route(detector, event):
                areas[name].step(event)
                newest |= {one.train: one for one in detector.forecasts(areas[name].state)}
            if isinstance(event, TrainPosition):
                yield event, newest.get(event.train)


def published(railway, position):
    """The timetable's time for a report, or None where the report cannot be matched for sure."""
    run = railway.runs.get(position.train)
    calls = [call for call in run.calls if call.place == position.place] if run else []
    if len(calls) != 1 or position.event not in _FIELDS:
        return None
    return getattr(calls[0], _FIELDS[position.event])


def expected(forecast, position):
    """None if there is no forecast of that time."""
    calls = [call for call in forecast.calls if call.place == position.place] if forecast else []
    if not calls:
        return None
    # A run's first call has no arrival, and its last no departure.
    return getattr(calls[0], _FIELDS[position.event]) or calls[0].arrival or calls[0].departure


def errors(railway, events):
    """By horizon, the seconds by which the forecast and the steady delay were out."""
    reports = defaultdict(list)
    for position, forecast in forecasts_after_reports(railway, events):
        if due := published(railway, position):
            reports[position.train].append((position, due, forecast))
    found, missing = defaultdict(list), Counter()
    for run, known in reports.items():
        destination = railway.runs[run].calls[-1].place
        for index, (seen, seen_due, forecast) in enumerate(known):
            for later, due, _ in known[index + 1 :]:
                ahead_s = (due - seen_due).total_seconds()
                if ahead_s < 0 or later.time < seen.time:
                    continue
                # Without a forecast, a reader has the timetable.
                missing[expected(forecast, later) is None] += 1
                guesses = expected(forecast, later) or due, due + (seen.time - seen_due)
                pair = [abs((guess - later.time).total_seconds()) for guess in guesses]
                horizon = next(name for name, most_s in _HORIZONS.items() if ahead_s <= most_s)
                for name in (horizon, "All", *["Destination"] * (later.place == destination)):
                    found[name].append(pair)
    return found, missing[True]


@click.command(help=__doc__)
@click.argument("folder", metavar="RAILWAY", type=click.Path(exists=True, path_type=Path))
def main(folder):
    railway = load_railway(folder)
    lines = read_events(folder / EVENTS_FILE, railway)
    found, missing = errors(railway, [e for e in lines if not isinstance(e, UnreadableLine)])
    print(
        "| Ahead | Pairs | Mean error | With a steady delay | Median error | With a steady delay |"
    )
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name in (*_HORIZONS, "Destination", "All"):
        if pairs := found[name]:
            columns = list(zip(*pairs, strict=True))
            figures = [f(c) / 60 for f in (statistics.mean, statistics.median) for c in columns]
            print(f"| {name} | {len(pairs):,} |", *(f"{minutes:.2f} min |" for minutes in figures))
    print(f"\n{missing:,} pairs had no forecast, and count with the timetable's time.")


if __name__ == "__main__":
    main()
