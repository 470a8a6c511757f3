import asyncio

from tests.unit.simulation.railways import at, minutes, single_line, timetable_plan
from turnout.contracts.events import Answer, PlanState, SolveRequest
from turnout.contracts.feeds import TrainPosition
from turnout.contracts.timetable import TimetableProblem
from turnout.contracts.topics import TRAIN_POSITIONS
from turnout.streaming.clients import follow
from turnout.streaming.publisher import Publisher
from turnout_feeds.simulation import Simulation
from turnout_feeds.simulation.live import run_live


def hold(train, until, state):
    """A plan's three events, the last first, as topics may bring them."""
    problem = TimetableProblem(name=train, now=at(0), sections=[], trains=[])
    request = SolveRequest(problem=problem, area="main")
    plan = timetable_plan(**{train: [("A", None, 0), ("AB", "1", until)]})
    ids = {"kind": "timetable", "request": request.id}
    return (
        PlanState(plan=f"plan-{request.id}", area="main", state=state, time=at(0), **ids),
        Answer(id=f"plan-{request.id}", final=True, plan=plan, **ids),
        request,
    )


async def test_a_live_simulation_obeys_the_plan_in_force_and_no_other(kafka):
    railway = single_line(("first", "AB", 0), ("held", "AB", 200), ("free", "AB", 215))
    departures = {}
    async with (
        follow(kafka, [TRAIN_POSITIONS]) as events,
        Publisher(kafka, "test") as publisher,
        asyncio.TaskGroup() as tasks,
    ):
        tasks.create_task(run_live(Simulation(railway, incidents=[]), kafka, speed=2400))
        async for event in events:
            if isinstance(event, TrainPosition) and event.event == "departed":
                departures[event.train] = minutes(event.time)
                if len(departures) == 1:
                    await publisher.publish(*hold("held", 230, "in_force"))
                    await publisher.publish(*hold("free", 240, "proposed"))
                if len(departures) == 3:
                    break
    assert departures == {"first": 0, "held": 230, "free": 215}
