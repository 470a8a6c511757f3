import asyncio
import json
import os
import subprocess
import sys

from tests.unit.redirection.problems import line_of_warehouses
from turnout.answers import Replies
from turnout.contracts.events import SolveRequest
from turnout.solving import Budget
from turnout.streaming.publisher import Publisher
from turnout_redirection import SOLVER


async def test_final_plans_are_shown_once_each_in_words_or_as_json(kafka):
    problem = line_of_warehouses([9, 5, 0, 0], [("C", 5)])
    plan = SOLVER.solve_checked(problem, Budget(engine="highs"))
    good, bad = (Replies(SolveRequest(id=name, problem=problem)) for name in ("good", "bad"))
    improving, final = good.improving(plan), good.solved(plan)
    async with Publisher(kafka, "test") as publisher:
        await publisher.publish(improving, final, final, bad.failed("[bold]no\x1b[2J luck"))

    def plans(*flags):
        command = [sys.executable, "-m", "turnout_cli", "plans", "--count", "2", *flags]
        return subprocess.check_output(command, env=os.environ | kafka.environment(), text=True)

    words = await asyncio.to_thread(plans)
    assert words.count("stop T at B and unload the 5 wagons booked to C") == 1
    assert "[bold]no [2J luck" in words
    lines = (await asyncio.to_thread(plans, "--json")).splitlines()
    assert [json.loads(line)["id"] for line in lines] == ["plan-good", "plan-bad"]
