"""The child's side. It reads and writes `(tag, content)` pairs on an inherited socket."""

import os
import queue
import resource
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import Any

from turnout.errors import InputError
from turnout.solver_process.given import giving
from turnout.solving import Budget, CheckFailed, Solver, collect_garbage_rarely

OUT_OF_MEMORY = 75
"""The exit code."""

_NICENESS = 5
"""A search takes every core, and must not hold up the events and plans of its neighbours."""

Job = tuple[str, str | None, Budget]


def main(solver_path: str, socket: int, memory_mb: int) -> None:
    os.nice(_NICENESS)
    parent = Connection(socket)
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(parent, jobs, memory_mb), daemon=True).start()
    solver: Solver[Any, Any] = resolve_name(solver_path)
    solver.warm_up()
    collect_garbage_rarely()
    parent.send(("ready", ""))
    while True:
        parent.send(_solve(solver, *jobs.get(), parent))


def _solve(
    solver: Solver[Any, Any], problem: str, given: str | None, budget: Budget, parent: Connection
) -> tuple[str, str]:
    try:
        own_plan = given and solver.plan_type.model_validate_json(given)
        plan = giving(solver, own_plan).solve_checked(
            solver.problem_type.model_validate_json(problem),
            budget,
            lambda better: parent.send(("better", better.model_dump_json())),
        )
    except MemoryError:
        os._exit(OUT_OF_MEMORY)
    except CheckFailed as failure:
        return "refused", str(failure)
    except InputError as error:
        return "error", str(error)
    except Exception:
        return "error", traceback.format_exc(limit=-3)
    return "best", plan.model_dump_json()


def _listen(parent: Connection, jobs: queue.SimpleQueue[Job], memory_mb: int) -> None:
    """Takes jobs and cancellations, watches memory, and exits when the parent is gone."""
    cancelled = threading.Event()
    while _peak_mb() <= memory_mb:
        try:
            if not parent.poll(0.1):
                continue
            tag, content = parent.recv()
        except (EOFError, OSError):
            os._exit(0)
        if tag == "solve":
            problem, given, time_limit_s, engine = content
            cancelled = threading.Event()
            jobs.put(
                (problem, given, Budget(time_limit_s, engine=engine, cancelled=cancelled.is_set))
            )
        else:
            cancelled.set()
    os._exit(OUT_OF_MEMORY)


def _peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
