"""Some days of a feed as a railway of dated runs."""

from dataclasses import replace
from datetime import date, timedelta

from turnout.errors import InputError
from turnout.railway import Railway
from turnout.railway.rows import ConnectionRow
from turnout.wording import count
from turnout_feeds.gtfs.blocks import turns
from turnout_feeds.gtfs.feed import Feed
from turnout_feeds.importing import Assumptions, infer_railway

_FARTHEST_DAYS = 400


def dated_railway(
    feed: Feed, first_day: date, days: int, assumptions: Assumptions
) -> tuple[Railway, list[str]]:
    runs = [run for day in range(days) for run in feed.runs_on(first_day + timedelta(day))]
    period = f"on {first_day}" if days == 1 else f"in the {days} days from {first_day}"
    if not runs:
        start, end = feed.calendar.span()
        raise InputError(
            f"{feed.origin}: no train runs {period}; choose a --date from {start} to {end}"
        )
    notes = [f"{count(len(runs), 'run')} {period}"]
    if overnight := feed.runs_into(first_day):
        notes.append(f"Runs of earlier days that are still under way then: {len(overnight):,}.")

    runs = sorted([*overnight, *runs], key=lambda run: run.start)
    journeys = [run.journey() for run in runs]
    railway, assumed = infer_railway(
        journeys, feed.places, assumptions, feed.name, feed.zone.key, feed.every_journey()
    )
    connections = [
        ConnectionRow(
            from_train=before.id, to_train=after.id, place=after.trip.stop_times[0].place, gap_s=gap
        )
        for before, after, gap in turns(runs)
    ]
    return replace(railway, connections=connections), notes + assumed


def nearest_served(feed: Feed, today: date) -> date:
    """The next day with trains or, for a feed that is not in force, its first."""
    start, end = feed.calendar.span()
    anchor = today if start <= today <= end else start
    days = (anchor + timedelta(n) for n in range(min((end - anchor).days + 1, _FARTHEST_DAYS)))
    return next((day for day in days if feed.runs_on(day)), anchor)
