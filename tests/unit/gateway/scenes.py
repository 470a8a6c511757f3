"""Small synthetic problems with plans written out, so that these tests need no solver."""

from datetime import datetime, timedelta

from turnout.answers import Replies
from turnout.contracts.events import Disruption, PlanState, SolveRequest
from turnout.contracts.locomotive import LocomotivePlan, LocomotiveProblem
from turnout.contracts.redirection import RedirectionPlan, RedirectionProblem
from turnout.contracts.rerouting import ReroutingPlan, ReroutingProblem
from turnout.contracts.timetable import TimetablePlan, TimetableProblem

ZONE = "Europe/Stockholm"
HOSTILE = "=1+1 <img src=x onerror=alert(1)></title></text><script>alert(2)</script> \"'&"


def at(minutes):
    """Minutes after 08:00 in Stockholm, written in UTC so that a zone left out shows."""
    return datetime.fromisoformat("2026-03-02T07:00:00+00:00") + timedelta(minutes=minutes)


def run(route, start, waits=None):
    """One minute at each place and ten on each line, with longer waits at some."""
    steps = []
    for section in route:
        least = 10 if "-" in section else 1
        end = start + least + (waits or {}).get(section, 0)
        step = {"section": section, "enter": at(start), "leave": at(end), "min_s": 60 * least}
        steps.append(step | {"track": None if section == "Y" else "1"})
        start = end
    return steps


def network(*routes, **fields):
    """A timetable problem with a train on each route. `Y` is a yard, and `A-B` a line."""
    kinds = {
        name: "line" if "-" in name else "yard" if name == "Y" else "station"
        for route in routes
        for name in route
    }
    tracks = {"line": [{"id": "1"}], "station": [{"id": "1"}, {"id": "2"}], "yard": []}
    sections = [{"id": name, "type": kind, "tracks": tracks[kind]} for name, kind in kinds.items()]
    trains = [
        {"id": f"T{number}", "category": "freight", "run": run(route, 0)}
        for number, route in enumerate(routes)
    ]
    plain = {"now": at(5), "time_zone": ZONE, "sections": sections, "trains": trains}
    return TimetableProblem.model_validate(plain | fields)


def timetable(name="4512"):
    """The yard is closed, so the train waits at B, where it meets another."""
    down = ["A", "A-B", "B", "B-Y", "Y"]
    first = run(down, 0)
    for step in first[:2]:
        step["entered"] = step["enter"]
    problem = network(
        down,
        trains=[
            {"id": name, "category": "ore", "run": first},
            {"id": "77", "category": "passenger", "run": run(down[::-1], 5)},
        ],
        closures=[{"yard": "Y", "start": at(10), "end": at(52), "recovery_end": at(300)}],
        blockages=[{"section": "A", "tracks": ["2"], "start": at(0), "end": at(20)}],
    )
    held = run(down, 0, {"B": 30})
    held[2]["track"] = "2"
    plan = TimetablePlan(
        status="optimal",
        objective=1620,
        baseline=3600,
        summary=f"Hold {name} at B.",
        actions=[{"type": "hold", "text": f"hold {name} at B", "train": name, "time": at(11)}],
        trains=[{"id": name, "run": held}, {"id": "77", "run": run(down[::-1], 5)}],
    )
    return problem, plan


def locomotive(name="T1"):
    """L1 is late. L2 takes its first task, and its second is lost."""

    def engine(engine_id, ready, *tasks):
        return {
            "id": engine_id,
            "class": "Rc",
            "station": "A",
            "ready": at(ready),
            "last_inspection": at(-600),
            "roster": [{"task": task} for task in tasks],
            "handover": {"station": "A", "time": at(600), "next_inspection": at(900)},
        }

    def task(task_id, origin, destination, start):
        times = {"departure": at(start), "arrival": at(start + 120)}
        return {"id": task_id, "origin": origin, "destination": destination} | times

    depot = {"inspection_s": 3600, "shifts": [{"start": at(0), "end": at(600), "capacity": 1}]}
    problem = LocomotiveProblem(
        time_zone=ZONE,
        classes=[{"id": "Rc", "inspection_interval_h": 72}],
        stations=[{"id": "A", "buffer_s": 600}, {"id": "B", "buffer_s": 600, "depot": depot}],
        tasks=[task(name, "A", "B", 30), task("T2", "B", "A", 100), task("T3", "B", "A", 300)],
        locomotives=[engine("L0", 0), engine("L1", 200, name, "T2"), engine("L2", 0)],
    )
    duties = [{"task": name}, {"inspection": at(160)}, {"task": "T3"}]
    plan = LocomotivePlan(
        status="optimal",
        objective=380,
        lost_importance=1,
        baseline_lost_importance=3,
        baseline_uncovered=3,
        locomotives=[
            {"id": "L0", "handover": "L0"},
            {"id": "L1", "handover": "L1"},
            {"id": "L2", "duties": duties, "handover": "L2"},
        ],
        uncovered=["T2"],
        swaps=[{"locomotive": "L2", "task": name, "station": "A", "time": at(30)}],
        inspections=[
            {"locomotive": "L2", "station": "B", "start": at(160), "end": at(220), "extra": True}
        ],
    )
    return problem, plan


def rerouting(name="M1"):
    """H is out of use, and the train goes to G."""
    train = {"origin": "O", "destination": "H", "departure": at(60), "arrival": at(240)}
    problem = ReroutingProblem(
        time_zone=ZONE,
        start=at(0),
        end=at(1440),
        penalty_h=24,
        terminals=[{"id": terminal, "cars_per_h": 20} for terminal in "OHG"],
        outages=[{"terminal": "H", "start": at(0), "end": at(600)}],
        trains=[train | {"id": name, "capacity": 80}],
        shipments=[],
        candidates=[{"train": name, "options": [{"terminal": "G", "arrival": at(300)}]}],
    )
    backlog = {"times": [at(0), at(600), at(1440)], "without_plan": [20, 100, 0]}
    moved = {"train": name, "terminal": "G", "arrival": at(300), "scheduled_terminal": "H"}
    plan = ReroutingPlan(
        status="optimal",
        objective=100,
        baseline=700,
        trains=[moved | {"cars": 80, "saving_car_h": 600}],
        backlogs=[backlog | {"terminal": "H", "with_plan": [20, 20, 0]}],
    )
    return problem, plan


def redirection(name="R1"):
    """W2 is full, and the lot is unloaded at W1."""
    lot = {"destination": "W2", "wagons": 10}
    problem = RedirectionProblem(
        time_zone=ZONE,
        wagon_tonnes=60,
        warehouses=[{"id": "W2", "free_tonnes": 100}, {"id": "W1", "free_tonnes": 900}],
        rebooking_cost={},
        trains=[{"id": name, "route": ["W1", "W2"], "next_stop": "W1", "lots": [lot]}],
    )
    moved = {"train": name, "booked": "W2", "destination": "W1", "action": "intercept", "cost": 0}
    plan = RedirectionPlan(
        status="optimal", objective=0, baseline_unplaced_wagons=10, lots=[lot | moved]
    )
    return problem, plan


SCENES = (timetable, locomotive, rerouting, redirection)


def disruption(disruption_id="d1", **fields):
    plain = {
        "id": disruption_id,
        "state": "opened",
        "type": "yard_closed",
        "severity": "major",
        "area": "main",
        "text": "Y is closed",
        "started": at(0),
        "time": at(5),
    }
    return Disruption(**plain | fields)


def story(request_id="r1", scene=None, state="proposed", **fields):
    """A request, a first plan, the final one, and the detector's ruling."""
    problem, plan = scene or timetable()
    origin = {"area": "main", "time": at(5), "disruption": "d1"}
    request = SolveRequest(id=request_id, problem=problem, **origin | fields)
    replies = Replies(request)
    first = replies.improving(plan.replace(status="feasible"))
    return [request, first, replies.solved(plan), ruling(request, state)]


def ruling(request, state, **fields):
    origin = {"request": request.id, "kind": request.kind, "area": "main", "time": at(6)}
    return PlanState(plan=f"plan-{request.id}", state=state, **origin | fields)
