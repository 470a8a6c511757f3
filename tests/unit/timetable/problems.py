"""Small synthetic timetable problems: by hand, and at random with every rule in play."""

import random
from datetime import UTC, datetime, timedelta

from turnout.contracts.timetable import TimetableProblem
from turnout.solving import Budget
from turnout_timetable import SOLVER

ZERO = datetime(2025, 5, 28, 8, tzinfo=UTC)
OBJECTIVES = ["final_delay", "stop_delay", "deviation", "transport_time", "feasible"]


def at(seconds):
    return ZERO + timedelta(seconds=seconds)


def seconds(time):
    return int((time - ZERO).total_seconds())


def section(id_, tracks=1, **more):
    """A line if its id starts with L, a yard if with Y, and otherwise a station."""
    type_ = {"L": "line", "Y": "yard"}.get(id_[0], "station")
    if isinstance(tracks, int):
        tracks = [{} for _ in range(0 if type_ == "yard" else tracks)]
    tracks = [{"id": str(number), **track} for number, track in enumerate(tracks, 1)]
    return {"id": id_, "type": type_, "tracks": tracks, **more}


def train(id_, start, *steps, category="freight", **more):
    """Each step is (section, published seconds) or (section, published seconds, other fields)."""
    run = []
    for name, lasts, *rest in steps:
        fields = {"min_s": lasts, **(rest[0] if rest else {})}
        fields |= {key: at(fields[key]) for key in ("entered", "not_before") if key in fields}
        run.append({"section": name, "enter": at(start), "leave": at(start + lasts), **fields})
        start += lasts
    return {"id": id_, "category": category, "run": run, **more}


def outage(start, end, **more):
    if "recovery_end" in more:
        more["recovery_end"] = at(more["recovery_end"])
    return {"start": at(start), "end": at(end), **more}


def problem(sections, trains, now=0, **more):
    data = {"now": at(now), "sections": sections, "trains": trains, **more}
    return TimetableProblem.model_validate(data)


def solve(case, iterations=60, seed=0):
    budget = Budget(iterations=iterations, threads=1, engine="highs", seed=seed)
    return SOLVER.solve_checked(case, budget)


def run_of(plan, train_id):
    """A train's plan as {section: (enter, leave, track)}."""
    run = next(planned.run for planned in plan.trains if planned.id == train_id)
    return {step.section: (seconds(step.enter), seconds(step.leave), step.track) for step in run}


def random_problem(seed, trains=3, places=2, longest_run=3, unit=1):
    """A corridor that ends in a yard. Every duration is a few times `unit` seconds."""
    dice = random.Random(seed)

    def some(most, chance=1.0):
        return dice.randint(0, most * unit) if dice.random() < chance else 0

    def random_track():
        rules = [{"stopping": ["passenger"]}, {"passing": ["freight"]}, {"length_m": 300}]
        return dice.choice(rules) if dice.random() < 0.25 else {}

    sections = []
    for number in range(places):
        tracks = [{} if dice.random() < 0.8 else {"stopping": ["passenger"]}]
        tracks += [random_track() for _ in range(dice.choice([0, 1, 1, 1]))]
        entry = {"simultaneous_entry": dice.random() < 0.5, "separation_s": 1 + some(1)}
        sections.append(section(f"S{number}", tracks, **entry))
        sections.append(section(f"L{number}", dice.choice([1, 1, 2]), separation_s=1 + some(1)))
    sections.append(section("Y"))
    now = some(4, 0.7)

    def random_train(number):
        length = dice.randint(1 if dice.random() < 0.1 else 2, min(longest_run, len(sections)))
        first = dice.randint(0, len(sections) - length)
        route = sections[first : first + length][:: dice.choice([1, 1, -1])]
        start = some(6)
        steps, clock = [], start + some(3, 0.4) - some(2, 0.2)
        for place in route:
            on_line = place["type"] == "line"
            fields = {
                "min_s": some(2) + unit * on_line,
                "stop": not on_line and dice.random() < 0.2,
            }
            if on_line:
                fields |= {"braking_s": some(2, 0.5), "starting_s": some(2, 0.5)}
            if place["tracks"] and dice.random() < 0.7:
                fields["track"] = dice.choice(place["tracks"])["id"]
            if clock < now:
                fields["entered"] = clock
            elif dice.random() < 0.15:
                fields["not_before"] = clock + some(3) - some(3)
            steps.append((place["id"], fields["min_s"] + some(2, 0.5), fields))
            clock += max(0, fields["min_s"] + some(2, 0.4) - some(1, 0.2))
        return train(
            f"T{number}",
            start,
            *steps,
            category=dice.choice(["freight", "passenger"]),
            length_m=dice.choice([200, 600]),
            weight=dice.choice([1, 1, 2, 0.5, 0]),
            fixed=dice.random() < 0.06,
            early_running=dice.random() < 0.6,
            entry_gap_s=some(3, 0.7),
        )

    blockages, closures, pins = [], [], []
    while dice.random() < 0.35:
        start, place = some(10), dice.choice(sections[:-1])
        tracks = dice.choice([None, [dice.choice(place["tracks"])["id"]]])
        blockages.append(outage(start, start + some(4), section=place["id"], tracks=tracks))
    objective = dice.choice([*OBJECTIVES, *OBJECTIVES[:3]])
    if objective == "transport_time" or dice.random() < 0.3:
        start = some(6)
        end = start + some(8)
        limits = {"window_s": some(8)} if dice.random() < 0.4 else {}
        limits |= {"recovery_end": end + some(10)} if dice.random() < 0.2 else {}
        closures.append(outage(start, end, yard="Y", **limits))
    station = f"S{dice.randrange(places)}"
    if dice.random() < 0.2:
        pins.append({"type": "meet", "trains": ["T0", "T1"], "section": station})
    if dice.random() < 0.15:
        pins.append({"type": "track", "train": "T0", "section": station, "track": "2"})
    return problem(
        sections,
        [random_train(number) for number in range(trains)],
        now,
        objective=objective,
        delay_threshold_s=some(1),
        stop_threshold_s=some(1),
        blockages=blockages,
        closures=closures,
        pins=pins,
    )
