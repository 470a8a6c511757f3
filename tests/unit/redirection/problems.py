import random

from turnout.contracts.redirection import RedirectionProblem


def random_problem(seed):
    """Few prices and little room, so that ties and lots that fit nowhere are common."""
    rng = random.Random(seed)
    names = list("ABCD")
    trains = []
    for number in range(rng.randint(1, 3)):
        route = rng.sample(names, rng.randint(2, 4))
        lots = [
            {"destination": rng.choice(names), "wagons": rng.choice([2, 3, 4, 6])}
            for _ in range(rng.randint(1, 2 if number < 2 else 1))
        ]
        next_stop = rng.choice([*route, route[0], None])
        trains.append({"id": f"T{number}", "route": route, "next_stop": next_stop, "lots": lots})
    pins = [{"train": "T0", "destination": rng.choice(names)}] if seed % 5 == 0 else []
    return RedirectionProblem(
        wagon_tonnes=10,
        warehouses=[{"id": name, "free_tonnes": rng.randint(0, 90)} for name in names],
        rebooking_cost={
            a: {b: rng.choice([5, 5, 7.5]) for b in names if b != a and rng.random() < 0.8}
            for a in names
        },
        trains=trains,
        pins=pins,
    )


def line_of_warehouses(room, lots, next_stop="B", **fields):
    """One train past A, B, C and D; rebooking costs 10 a wagon, and D cannot be rebooked to."""
    return RedirectionProblem(
        wagon_tonnes=1,
        warehouses=[{"id": w, "free_tonnes": t} for w, t in zip("ABCD", room, strict=True)],
        rebooking_cost={a: dict.fromkeys("ABC", 10) for a in "ABCD"},
        trains=[
            {
                "id": "T",
                "route": list("ABCD"),
                "next_stop": next_stop,
                "lots": [{"destination": w, "wagons": n} for w, n in lots],
            }
        ],
        **fields,
    )
