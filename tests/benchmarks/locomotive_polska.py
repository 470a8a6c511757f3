"""A week of DB Cargo Polska's trains as a locomotive problem, with some of them delayed.

    python -m tests.benchmarks.locomotive_polska FOLDER [--seeds N] [--time-limit S] [--out FOLDER]

FOLDER holds trains.csv, unique_locos.csv and distance_matrix.csv from the ROMSOC project of FAU
Erlangen-Nürnberg (doi:10.5281/zenodo.5171817). They have no rosters, positions, depots or
priorities, so these are assumed:

- Rosters use the whole fleet and the least light-engine time, each train with its required type.
  Types of one metatype may stand in for each other. Types 1 to 3 have one locomotive for each
  train, and so stay to themselves.
- A locomotive starts, freshly inspected, 2 h before its first train, and is handed over where its
  last train ends, 12 h after that. Turning round takes 20 minutes. Times are UTC+1.
- An inspection takes 2 h and lasts for 120 h. It is rostered at the busiest station that suits,
  which thereby has a depot, with one spare place in each 12 h shift.
- A light-engine move is a deadhead task that leaves as soon as the train before it allows, late
  or not. After each train, further paths are open towards the next two trains of its type.
- Each train has importance 1, and each handover 10.
"""

import argparse
import csv
import random
from collections import Counter, defaultdict
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tests.benchmarks.locomotive import measure
from turnout.contracts.locomotive import LocomotiveProblem

EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=timezone(timedelta(hours=1)))
HOUR = 60
"""All times here are whole minutes."""
TURN, INSPECTION, INTERVAL, SHIFT = 20, 2 * HOUR, 120 * HOUR, 12 * HOUR
BEFORE_FIRST, AFTER_LAST = 2 * HOUR, 12 * HOUR
SPARE_PATHS = 2
DELAYED_SHARE = 0.05


class Run(NamedTuple):
    id: str
    origin: str
    destination: str
    departure: int
    arrival: int
    type: str | None = None
    """None for a light engine."""


def minutes(days):
    return round(float(days) * 24 * HOUR)


def moment(minute):
    return EXCEL_EPOCH + timedelta(minutes=minute)


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Week:
    def __init__(self, folder):
        self.trains = [
            Run(
                f"T{row['train_id']}",
                row["departure_station"],
                row["arrival_id"],
                minutes(row["departure_time"]),
                minutes(row["arrival_time"]),
                row["loco_req"],
            )
            for row in read(folder / "trains.csv")
        ]
        self.fleet, self.metatype = defaultdict(list), {}
        for row in read(folder / "unique_locos.csv"):
            self.fleet[row["Type"]].append(row["ID"])
            placeholder = row["loco_metatype"] == "0"
            self.metatype[row["Type"]] = row["Type"] if placeholder else row["loco_metatype"]
        self.light = {
            frozenset((row["origin"], row["destination"])): max(1, minutes(row["duration"]))
            for row in read(folder / "distance_matrix.csv")
        }
        self.traffic = Counter(place for t in self.trains for place in (t.origin, t.destination))

    def light_move(self, after, to):
        leaves = after.arrival + TURN
        arrives = leaves + self.light[frozenset((after.destination, to))]
        return Run(f"{after.id} light to {to}", after.destination, to, leaves, arrives)

    def link(self, first, second):
        """The runs that take a locomotive from one train to another, or None if too late."""
        apart = first.destination != second.origin
        moves = [self.light_move(first, second.origin)] if apart else []
        return moves if [first, *moves][-1].arrival + TURN <= second.departure else None

    def chains(self, type_):
        """The trains of each locomotive of a type: an assignment of a predecessor to each train."""
        trains = [train for train in self.trains if train.type == type_]
        cost = np.zeros((len(trains) + len(self.fleet[type_]), len(trains)))
        for i, first in enumerate(trains):
            for j, second in enumerate(trains):
                moves = self.link(first, second)
                light = sum(move.arrival - move.departure for move in moves or [])
                cost[i, j] = np.inf if moves is None else 1 + light
        following = dict(zip(*linear_sum_assignment(cost), strict=True))
        for k, locomotive in enumerate(self.fleet[type_]):
            chain, at = [], len(trains) + k
            while (at := following.get(at)) is not None:
                chain.append(trains[at])
            yield locomotive, chain

    def roster(self, chain):
        """The runs and (station, start) inspections of a locomotive that hauls `chain`."""
        runs = [chain[0]]
        for first, second in pairwise(chain):
            runs += [*self.link(first, second), second]
        ready, ends = runs[0].departure - BEFORE_FIRST, runs[-1].arrival + AFTER_LAST
        if ends - ready <= INTERVAL:
            return runs
        stays = [
            (self.traffic[run.destination], n, max(run.arrival, ends - INTERVAL))
            for n, (run, leaves) in enumerate(
                zip(runs, [*(run.departure for run in runs[1:]), ends], strict=True)
            )
            if run.arrival <= ready + INTERVAL
            and max(run.arrival, ends - INTERVAL) + INSPECTION <= leaves
        ]
        _, n, start = max(stays)
        return [*runs[: n + 1], (runs[n].destination, start), *runs[n + 1 :]]

    def problem(self, delays):
        """The week with each train of `delays` that many minutes late."""
        runs = {}
        for train in self.trains:
            late = delays.get(train.id, 0)
            runs[train.id] = train._replace(
                departure=train.departure + late, arrival=train.arrival + late
            )
        trains = sorted(runs.values(), key=lambda train: train.departure)
        for train in trains:
            onward = [t for t in trains if t.type == train.type and self.link(train, t)]
            for other in onward[:SPARE_PATHS]:
                runs |= {move.id: move for move in self.link(train, other)}

        locomotives, booked = [], defaultdict(Counter)
        for type_ in self.fleet:
            for name, chain in self.chains(type_):
                duties, latest = [], chain[0]
                for duty in self.roster(chain):
                    if not isinstance(duty, Run):
                        booked[duty[0]][duty[1] // SHIFT] += 1
                        duties.append({"inspection": moment(duty[1])})
                        continue
                    if duty.type is None:
                        runs[duty.id] = self.light_move(runs[latest.id], duty.destination)
                    latest = duty
                    duties.append({"task": duty.id})
                ready = moment(chain[0].departure - BEFORE_FIRST)
                ends = moment(latest.arrival + AFTER_LAST)
                handover = {"station": latest.destination, "time": ends, "next_inspection": ends}
                locomotives.append(
                    {"id": name, "class": type_, "station": chain[0].origin, "ready": ready}
                    | {"last_inspection": ready, "roster": duties}
                    | {"handover": handover | {"importance": 10}}
                )

        last = max(train.arrival for train in trains) + AFTER_LAST
        shifts = range(trains[0].departure // SHIFT, last // SHIFT + 1)
        return LocomotiveProblem(
            name=f"DB Cargo Polska, {len(delays)} trains late",
            classes=[{"id": t, "inspection_interval_h": INTERVAL / HOUR} for t in self.fleet],
            stations=[station(place, booked.get(place), shifts) for place in self.traffic],
            tasks=[self.task(run) for run in runs.values()],
            locomotives=locomotives,
        )

    def task(self, run):
        task = run._asdict() | {"departure": moment(run.departure), "arrival": moment(run.arrival)}
        if run.type is None:
            return task | {"deadhead": True}
        able = [t for t, metatype in self.metatype.items() if metatype == self.metatype[run.type]]
        return task | {"classes": able}


def station(place, booked, shifts):
    if not booked:
        return {"id": place, "buffer_s": TURN * 60}
    spans = [
        {"start": moment(n * SHIFT), "end": moment((n + 1) * SHIFT), "capacity": booked[n] + 1}
        for n in shifts
    ]
    depot = {"inspection_s": INSPECTION * 60, "shifts": spans}
    return {"id": place, "buffer_s": TURN * 60, "depot": depot}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--out", type=Path, help="also write the problems into this folder")
    options = parser.parse_args()

    week = Week(options.folder)
    cases = {"on-time": week.problem({})}
    for seed in range(options.seeds):
        rng = random.Random(seed)
        late = rng.sample(week.trains, round(DELAYED_SHARE * len(week.trains)))
        cases[f"late-{seed}"] = week.problem({t.id: rng.randint(HOUR, 6 * HOUR) for t in late})
    for name, problem in cases.items():
        if options.out:
            (options.out / f"polska-{name}.json").write_text(problem.model_dump_json())
        measure(name, problem, options.time_limit)


if __name__ == "__main__":
    main()
