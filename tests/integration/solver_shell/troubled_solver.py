"""The redirection solver in the real shell, with the trouble that a problem's name asks for.

A name is `TROUBLE:GATE`. The solver writes a line to the file GATE.tries at each try, and a
`waits` solve lasts until the file GATE exists or it is cancelled.
"""

import asyncio
import os
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

import turnout_redirection


def solve(problem, budget, on_plan):
    trouble, _, gate = (problem.name or "").partition(":")
    if gate:
        with Path(f"{gate}.tries").open("a") as tries:
            print(os.getpid(), file=tries)
    plan = turnout_redirection.solve(problem, budget, lambda _: None)
    if trouble in ("waits", "crashes-late"):
        on_plan(plan.replace(status="feasible"))
    while trouble == "waits" and not (Path(gate).exists() or budget.spent()):
        time.sleep(0.02)
    if trouble == "waits" and not Path(gate).exists():
        return plan.replace(status="feasible")
    if trouble.startswith("crashes"):
        os.kill(os.getpid(), signal.SIGKILL)
    if trouble == "kills-the-service":
        os.kill(os.getppid(), signal.SIGKILL)
    if trouble in ("hangs", "kills-the-service"):
        time.sleep(600)
    hoard = []
    while trouble == "eats-memory" and len(hoard) < 200:
        hoard.append(b"x" * 10_000_000)
        time.sleep(0.005)
    return plan.replace(objective=-1) if trouble == "cheats" else plan


SOLVER = replace(turnout_redirection.SOLVER, solve=solve)


async def main(port):
    from turnout.observability.health import Health, serve_health
    from turnout.observability.logs import configure_logs
    from turnout.streaming.settings import KafkaSettings
    from turnout.streaming.solver_shell import serve_solver

    configure_logs("redirection")
    stop, health = asyncio.Event(), Health("redirection")
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stop.set)
    with serve_health(health, "127.0.0.1", port):
        path = f"{__spec__.name}:SOLVER"
        await serve_solver("redirection", path, KafkaSettings.load(), health, stop, "highs")


if __name__ == "__main__":
    asyncio.run(main(int(sys.argv[1])))
