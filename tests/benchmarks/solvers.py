"""Solve a folder of cases of any kind, and print value, gap, times and peak memory.

    python -m tests.benchmarks.solvers FOLDER [--match GLOB] [--time-limit S] [--peer]

Each case runs in a new process, with its kernels loaded before the clock starts and its file read
after. References come from the folder's `expected.csv`, if it has one.
"""

import argparse
import csv
import gc
import json
import multiprocessing
import re
import resource
import sys
import threading
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import mean

from turnout.solving import Budget
from turnout_cli.problem_files import read_problem

COLUMNS = {
    "case": 36,
    "status": 10,
    "value": 12,
    "reference": 12,
    "gap %": 7,
    "bound": 12,
    "first s": 7,
    "best s": 7,
    "end s": 7,
    "cpu s": 7,
    "peak MB": 7,
}
LEADING_OBJECTIVES = ("lost_importance", "unplaced_wagons")
"""These outrank the cost, so a cost only compares with a reference that has the same."""


class CpuBudget(Budget):
    """Its clock runs only while the main thread does, so other work costs it no time."""

    def elapsed_s(self):
        clock = time.pthread_getcpuclockid(threading.main_thread().ident)
        return time.clock_gettime(clock) - self.started


def run_turnout(path, options):
    read_problem(path)[0].warm_up()
    gc.freeze()
    kind = partial(CpuBudget, started=time.thread_time()) if options.cpu_clock else Budget
    budget = kind(options.time_limit, seed=options.seed, engine="highs", method=options.method)
    cpu_s, first_seen = time.process_time(), {}

    def note(plan):
        if plan.found:
            value = (plan.objective, *(getattr(plan, name, None) for name in LEADING_OBJECTIVES))
            return first_seen.setdefault(value, budget.elapsed_s())
        return None

    solver, problem = read_problem(path)
    plan = solver.solve_checked(problem, budget, note)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "status": plan.status,
        "value": plan.objective,
        "bound": plan.bound,
        "best s": note(plan),
        "first s": min(first_seen.values(), default=None),
        "end s": budget.elapsed_s(),
        "cpu s": time.process_time() - cpu_s,
        "peak MB": peak // (2**20 if sys.platform == "darwin" else 2**10),
    } | {name: getattr(plan, name, None) for name in LEADING_OBJECTIVES}


def run_peer(path, options):
    problem = read_problem(path)[1]
    peer = import_module(f"tests.benchmarks.peers.{getattr(problem, 'kind', 'timetable')}")
    started = time.monotonic()
    value, bound = peer.solve(problem, options.time_limit)
    return {"peer value": value, "peer bound": bound, "peer s": time.monotonic() - started}


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def compare(row, expected):
    if expected.get("reference") == "infeasible":
        return {"reference": "infeasible"} | (
            {"gap %": 0.0} if row["status"] == "infeasible" else {}
        )
    if not expected.get("reference"):
        return {}
    reference = float(expected["reference"])
    comparable = all(
        row[name] == float(expected[name]) for name in LEADING_OBJECTIVES if name in expected
    )
    if row["value"] is None or not comparable:
        return {"reference": reference}
    return {"reference": reference, "gap %": 100 * (row["value"] - reference) / max(reference, 1)}


def print_row(row, columns):
    def cell(name, width):
        value = row.get(name)
        if isinstance(value, float):
            value = f"{value:.2f}" if name.endswith((" s", "%")) else f"{round(value, 2):.12g}"
        text = "-" if value is None else str(value)
        return text.ljust(width) if name in ("case", "status") else text.rjust(width)

    print(" ".join(cell(name, width) for name, width in columns.items()), flush=True)


def print_families(rows):
    families = defaultdict(list)
    for row in rows:
        families[re.sub(r"_\d+$|-.*", "", row["case"])].append(row)
    print()
    for family, members in families.items():
        gaps = [row["gap %"] for row in members if "gap %" in row]
        proven = sum(row["status"] in ("optimal", "infeasible") for row in members)
        line = f"{family}: {len(members)} cases, {proven} proven"
        if gaps:
            line += f", {sum(gap < 1e-4 for gap in gaps)} at or below the reference"
            line += f", mean gap {mean(gaps):.2f}% over {len(gaps)}"
        print(line)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--match", action="append", help="a glob of file names; may be repeated")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--peer", action="store_true", help="run the kind's peer after each case")
    parser.add_argument("--cpu-clock", action="store_true", help="for a machine that is shared")
    parser.add_argument("--jsonl", type=Path, help="also append each row to this file")
    options = parser.parse_args()

    expected = {}
    if (references := options.folder / "expected.csv").exists():
        expected = {row["file"]: row for row in csv.DictReader(references.read_text().splitlines())}
    paths = sorted(
        path
        for path in options.folder.rglob("*.json*")
        if any(path.match(glob) for glob in options.match or ["*"])
    )
    if not paths:
        parser.error(f"no case in {options.folder} matches")
    columns = COLUMNS | ({"peer value": 12, "peer bound": 12, "peer s": 7} if options.peer else {})
    print_row({name: name for name in columns}, columns)
    rows = []
    for path in paths:
        row = {"case": path.name.partition(".json")[0]} | in_new_process(run_turnout, path, options)
        row |= compare(row, expected.get(path.name, {}))
        if options.peer:
            row |= in_new_process(run_peer, path, options)
        print_row(row, columns)
        rows.append(row)
        if options.jsonl:
            with options.jsonl.open("a") as file:
                print(json.dumps(row), file=file)
    print_families(rows)


if __name__ == "__main__":
    main()
