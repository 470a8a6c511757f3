"""Small railways and plans for the simulation's tests. Times are minutes after midnight."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from random import Random

from turnout.contracts.events import Answer, SolveRequest
from turnout.contracts.timetable import TimetablePlan, TimetableProblem
from turnout.railway import Railway
from turnout.railway.rows import CallRow, SectionRow, TrackRow, TrainRow

MIDNIGHT = datetime(2026, 1, 5, tzinfo=UTC)


def at(minutes):
    return MIDNIGHT + timedelta(minutes=minutes)


def minutes(time):
    stamp = time.timestamp() if isinstance(time, datetime) else time
    return (stamp - MIDNIGHT.timestamp()) / 60


def network(places, links):
    """`places` gives each one's number of tracks, 0 for a yard. Lines have one track."""
    sections = [SectionRow(id=p, type="station" if n else "yard") for p, n in places.items()]
    sections += [
        SectionRow.model_validate({"id": a + b, "type": "line", "from": a, "to": b})
        for a, b in links
    ]
    counts = places | {a + b: 1 for a, b in links}
    tracks = [TrackRow(section=s, track=str(i + 1)) for s, n in counts.items() for i in range(n)]
    return {"sections": sections, "tracks": tracks}


def calls(train, places, start):
    """Ten minutes from place to place, of which two are margin."""
    times = [at(start + 10 * i) for i in range(len(places))]
    return [
        CallRow(train=train, place=place, arrival=time, departure=time, min_run_s=480)
        for place, time in zip(places, times, strict=True)
    ]


def single_line(*runs, **tables):
    """Yard A, loops B and C, yard D, and a branch from B to yard E."""
    layout = network({"A": 0, "B": 2, "C": 2, "D": 0, "E": 0}, ["AB", "BC", "CD", "BE"])
    return Railway(**layout, timetable=[call for run in runs for call in calls(*run)], **tables)


def crowded_railway(seed):
    """Single track with rings, short loops, halts, and a timetable that ignores them all."""
    random = Random(seed)
    names = "ABCDEFGHI"
    links = [names[random.randrange(max(0, i - 2), i)] + names[i] for i in range(1, len(names))]
    links.append("AI")
    layout = network({name: random.choice((0, 1, 2, 2, 2, 3)) for name in names}, links)
    layout["tracks"] = [
        track.replace(length_m=500) if track.track != "1" and random.random() < 0.4 else track
        for track in layout["tracks"]
    ]
    layout["sections"] = [
        section.replace(simultaneous_entry=section.type != "station" or random.random() < 0.5)
        for section in layout["sections"]
    ]
    trains, timetable = [], []
    for number in range(16):
        places = [random.choice(names)]
        for _ in range(random.randint(0, 7)):
            near = [link.replace(places[-1], "") for link in links if places[-1] in link]
            places.append(random.choice([p for p in near if p not in places[-2:]] or near))
        name, length_m = f"T{number}", random.choice((400, 700))
        trains.append(TrainRow(id=name, length_m=length_m, entry_gap_s=random.choice((0, 90))))
        timetable += calls(name, places, random.randint(10, 100))
    return Railway(**layout, trains=trains, timetable=timetable)


def run_out(simulation):
    events = simulation.advance(simulation.now + timedelta(days=10))
    assert simulation.finished
    return events


def runs(simulation):
    """Each train's entry into each section, once the day is over."""
    run_out(simulation)
    return {
        train.train: {stay.section: minutes(stay.entered) for stay in train.run}
        for train in simulation.outcome().trains
    }


def obey(simulation, plan, problem=None):
    problem = problem or TimetableProblem(now=simulation.now, sections=[], trains=[])
    request = SolveRequest(problem=problem, area="main")
    answer = Answer(id="plan", kind=plan.kind, request=request.id, final=True, plan=plan)
    simulation.obey(request, answer)


def timetable_plan(**trains):
    """Each train as (section, track, minute of entry) for each step."""
    return TimetablePlan.model_validate(
        {
            "status": "feasible",
            "trains": [
                {
                    "id": train,
                    "run": [
                        {"section": s, "track": track, "enter": at(enter), "leave": at(then[2])}
                        for (s, track, enter), then in pairwise([*steps, steps[-1]])
                    ],
                }
                for train, steps in trains.items()
            ],
        }
    )
