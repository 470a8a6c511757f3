"""Small synthetic railways, and a bench on which a detector is fed by hand.

AAA (yard) -- B -- C -- DDD (yard)          single track, ten minutes a line,
                    \\-- EEE (yard)          two tracks in each station
"""

from collections import deque
from dataclasses import replace
from datetime import datetime, timedelta, timezone

from turnout.answers import Replies
from turnout.contracts.events import Decision, Disruption, PlanState, SolveRequest
from turnout.contracts.feeds import ClockTick, TrainPosition
from turnout.plugins import load_solver
from turnout.railway.config import RailwayConfig
from turnout.railway.model import Railway
from turnout.railway.rows import CallRow, SectionRow, TrackRow, TrainRow
from turnout.solver_process.given import giving
from turnout.solving import Budget
from turnout_detector.core import Detector, Unmatched

MIDNIGHT = datetime(2025, 3, 3, tzinfo=timezone(timedelta(hours=1)))
EAST, WEST = ["AAA", "B", "C", "DDD"], ["DDD", "C", "B", "AAA"]
NAMES = {"AAA": "Aby", "B": "Bro", "C": "Cell", "DDD": "Dal", "EEE": "Eke"}
AUTOMATIC = {
    kind: {"acceptance": "automatic"}
    for kind in ("timetable", "redirection", "rerouting", "locomotive")
}


def at(clock, day=0):
    """`08:05` or `08:05:30`."""
    hours, minutes, *seconds = map(int, clock.split(":"))
    return MIDNIGHT + timedelta(days=day, hours=hours, minutes=minutes, seconds=sum(seconds))


def run(name, places, start, *, day=0, slack_s=0, waits=None, stops=(), **train):
    """A train row and its calls. `waits` gives the minutes of dwell at some places."""
    time, calls = at(start, day), []
    for place in places:
        leaves = time + timedelta(minutes=(waits or {}).get(place, 0))
        call = {"stop": place in stops, "min_run_s": 600 - slack_s}
        calls.append(CallRow(train=name, place=place, arrival=time, departure=leaves, **call))
        time = leaves + timedelta(minutes=10)
    return TrainRow(id=name, **train), calls


def railway(*runs, config=None, line_tracks=1, **tables):
    places = [
        SectionRow(id=place, type="yard" if len(place) > 1 else "station", name=name)
        for place, name in NAMES.items()
    ]
    links = [("AAA", "B"), ("B", "C"), ("C", "DDD"), ("C", "EEE")]
    lines = [SectionRow(id=f"{a}-{b}", type="line", from_place=a, to_place=b) for a, b in links]
    tracks = [TrackRow(section=station, track=track) for station in "BC" for track in "12"]
    tracks += [TrackRow(section=s.id, track=str(n + 1)) for s in lines for n in range(line_tracks)]
    return Railway(
        config=RailwayConfig.model_validate({"time_zone": "Europe/Stockholm", **(config or {})}),
        sections=places + lines,
        tracks=tracks,
        trains=[train for train, _ in runs],
        timetable=[call for _, calls in runs for call in calls],
        **tables,
    )


def with_relief_line(*runs, **more):
    """Bro–Fors–Dal runs beside Bro–Cell–Dal."""
    base = railway(*runs, **more)
    lines = [
        SectionRow(id=f"{a}-{b}", type="line", from_place=a, to_place=b)
        for a, b in (("B", "F"), ("F", "DDD"))
    ]
    tracks = [TrackRow(section=line.id, track="1") for line in lines]
    tracks += [TrackRow(section="F", track=track) for track in "12"]
    sections = [*base.sections, SectionRow(id="F", type="station", name="Fors"), *lines]
    return replace(base, sections=sections, tracks=[*base.tracks, *tracks])


def meeting(**more):
    """Trains 1 and 2 meet at C at 08:20."""
    return railway(
        run("1", EAST, "08:00", waits={"C": 2}),
        run("2", WEST, "08:09", waits={"C": 3}),
        **more,
    )


def report(train, event, place, clock, day=0, **more):
    return TrainPosition(train=train, event=event, place=place, time=at(clock, day), **more)


def solve(request):
    budget = Budget(iterations=3 if request.kind == "timetable" else 100, threads=1, engine="highs")
    return Replies(request).solved(
        giving(load_solver(request.kind), request.plan).solve_checked(request.problem, budget)
    )


class Bench:
    """Every area of one railway. Plan states go back in, as they do through the broker."""

    def __init__(self, railway, *, reload=False):
        self.railway = railway
        self.detector = Detector(railway)
        self.states = {area: self.detector.new_state(area) for area in railway.areas}
        self.outputs = []
        self.answers = {}
        self._reload = reload

    def feed(self, *events):
        """Return what these events alone bring out."""
        waiting, start = deque(events), len(self.outputs)
        while waiting:
            event = waiting.popleft()
            for area in self.detector.route(event):
                outputs = self.detector.step(self.states[area], event)
                if self._reload:
                    self.states[area] = self.detector.load(self.detector.dump(self.states[area]))
                self.outputs += outputs
                waiting.extendleft(o for o in reversed(outputs) if isinstance(o, PlanState))
        return self.outputs[start:]

    def settle(self, *events):
        """Feed events, and then the tick that flushes them."""
        last = max(event.reported_at or event.time for event in events)
        return self.feed(*events, ClockTick(time=last + timedelta(seconds=self.detector.settle_s)))

    def tick(self, clock, day=0):
        return self.feed(ClockTick(time=at(clock, day)))

    def answer(self, request):
        self.answers[request.id] = solve(request)
        return self.feed(self.answers[request.id])

    def answer_all(self):
        """Solve each request in turn, those of chains included."""
        while waiting := [r for r in self.requests() if r.id not in self.answers]:
            self.answer(waiting[0])

    def decide(self, request, action, *pins):
        return self.feed(Decision(plan=f"plan-{request.id}", action=action, pins=list(pins)))

    def disruptions(self):
        return [o for o in self.outputs if isinstance(o, Disruption)]

    def story(self):
        return [(d.type, d.state) for d in self.disruptions()]

    def requests(self, kind=None):
        return [o for o in self.outputs if isinstance(o, SolveRequest) and kind in (None, o.kind)]

    def unmatched(self):
        return [o.reason for o in self.outputs if isinstance(o, Unmatched)]

    def states_of(self, request):
        words = (o for o in self.outputs if isinstance(o, PlanState) and o.request == request.id)
        return [word.state for word in words]

    def in_force(self, kind):
        """The plan of this kind that holds now, if any."""
        holding = [r for r in self.requests(kind) if self.states_of(r)[-1:] == ["in_force"]]
        assert len({request.area for request in holding}) == len(holding)
        return self.answers[holding[-1].id].plan if holding else None


def train_in(request, name):
    return next(train for train in request.problem.trains if train.id == name)


def step_of(plan, train, section):
    return next(s for t in plan.trains if t.id == train for s in t.run if s.section == section)
