"""The re-routing simulation's speed and scaling, and the three methods side by side.

    python -m tests.benchmarks.rerouting {speed,scale,methods} FOLDER [--match GLOB]

`speed` times the compiled simulation against the plain one, and compares each baseline with the
folder's `expected.csv`. `scale` repeats a case's trains and shipments ten times over. Both report
processor time, the best of several runs.
"""

import argparse
import csv
import time
import tracemalloc
from datetime import timedelta
from pathlib import Path

import numpy as np

from tests.benchmarks.solvers import in_new_process, print_row, run_turnout
from turnout_cli.problem_files import read_problem
from turnout_rerouting.plain import total_delay
from turnout_rerouting.space import Space
from turnout_rerouting.traffic import Traffic


def best_ms(work, runs):
    times = []
    for _ in range(runs):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return 1000 * min(times)


def simulation_ms(space):
    """A full run and a re-simulated move, averaged over the moves from a random choice."""
    random = np.random.default_rng(0)
    choice = np.array([random.choice(options) for options in space.allowed], np.int32)
    moves = space.moves[space.moves[:, 1] != choice[space.moves[:, 0]]]
    neighbours = np.tile(choice, (len(moves), 1))
    neighbours[np.arange(len(moves)), moves[:, 0]] = moves[:, 1]
    simulator = space.simulator()
    full = best_ms(lambda: simulator.evaluate(neighbours), 3)
    simulator.trace(choice)
    move = best_ms(lambda: simulator.evaluate(neighbours), 3)
    return {"full ms": round(full / len(moves), 3), "move ms": round(move / len(moves), 3)}


def speed(path, expected, _):
    problem = read_problem(path)[1]
    space = Space(Traffic(problem), problem.candidates)
    row = simulation_ms(space) | {"plain ms": best_ms(lambda: total_delay(problem, {}), 3)}
    if expected:
        baseline = space.simulator().evaluate(space.schedule[None])[0, 0] / 3600
        row["baseline off"] = f"{abs(baseline / float(expected['baseline']) - 1):.0e}"
    ratios = {f"plain/{run}": round(row["plain ms"] / row[f"{run} ms"]) for run in ("full", "move")}
    yield row | ratios


def multiplied(problem, times):
    """As busy as before: each copy runs a minute after the last, and yards are that much faster."""

    trains, shipments = list(problem.trains), list(problem.shipments)
    for copy in range(1, times):
        later = timedelta(minutes=copy)
        for train in problem.trains:
            moved = {"departure": train.departure + later, "arrival": train.arrival + later}
            cutoff = train.loads_at + later * (train.loads_at >= problem.start)
            trains.append(train.replace(id=f"{train.id}/{copy}", cutoff=cutoff, **moved))
        for shipment in problem.shipments:
            aboard = shipment.aboard and f"{shipment.aboard}/{copy}"
            ready = shipment.ready + later * (shipment.ready > problem.start)
            moved = {"ready": ready, "due": shipment.due + later}
            shipments.append(shipment.replace(id=f"{shipment.id}/{copy}", aboard=aboard, **moved))

    def faster(parts):
        return [part.replace(cars_per_h=part.cars_per_h * times) for part in parts]

    yards = {"terminals": faster(problem.terminals), "outages": faster(problem.outages)}
    return problem.replace(trains=trains, shipments=shipments, **yards)


def scale(path, *_):
    solver, original = read_problem(path)
    solver.warm_up()
    for times in (1, 10):
        problem = multiplied(original, times)
        tracemalloc.start()
        space = Space(Traffic(problem), problem.candidates)
        space.simulator().trace(space.schedule)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        size = {"trains": len(problem.trains), "shipments": len(problem.shipments)}
        yield size | simulation_ms(space) | {"peak MB": peak / 2**20}


def methods(path, expected, options):
    for method, limit_s in (
        ("enumeration", options.time_limit),
        ("tabu", options.time_limit),
        ("mip", options.mip_time_limit),
    ):
        settings = argparse.Namespace(method=method, time_limit=limit_s, seed=0)
        row = {"method": method} | in_new_process(run_turnout, path, settings)
        if expected:
            baseline, reference = float(expected["baseline"]), float(expected["reference"])
            row["of saving %"] = 100 * (baseline - row["value"]) / (baseline - reference)
        yield row


BENCHMARKS = {
    "speed": (speed, "baseline off,plain ms,full ms,move ms,plain/full,plain/move"),
    "scale": (scale, "trains,shipments,full ms,move ms,peak MB"),
    "methods": (methods, "method,status,value,of saving %,best s,end s,cpu s,peak MB"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("benchmark", choices=BENCHMARKS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--match", default="*.json*", help="a glob of file names")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--mip-time-limit", type=float, default=120)
    options = parser.parse_args()

    expected = {}
    if (references := options.folder / "expected.csv").exists():
        expected = {row["file"]: row for row in csv.DictReader(references.read_text().splitlines())}
    run, names = BENCHMARKS[options.benchmark]
    columns = {"case": 22} | dict.fromkeys(names.split(","), 12)
    print_row({name: name for name in columns}, columns)
    for path in sorted(options.folder.glob(options.match)):
        for row in run(path, expected.get(path.name), options):
            print_row({"case": path.name.partition(".json")[0]} | row, columns)


if __name__ == "__main__":
    main()
