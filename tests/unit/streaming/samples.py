"""Small events and problems for the tests of transport."""

import random
from datetime import UTC, datetime, timedelta

from turnout.contracts.feeds import TrainPosition

START = datetime(2026, 3, 2, 6, tzinfo=UTC)


def position(train="4512", seconds=0, place="A", event="departed"):
    time = START + timedelta(seconds=seconds)
    return TrainPosition(train=train, time=time, place=place, event=event)


def redirection_problem(trains=1):
    """As a user would write it. 16,000 trains make about 3 MB."""
    rng = random.Random(0)
    return {
        "kind": "redirection",
        "wagon_tonnes": 60,
        "warehouses": [{"id": "north", "free_tonnes": 0}, {"id": "south", "free_tonnes": 1e9}],
        "rebooking_cost": {"north": {"south": 10}},
        "trains": [
            {
                "id": f"train-{rng.randrange(10**6)}-{number}",
                "route": ["north", "south"],
                "next_stop": "north",
                "lots": [
                    {"destination": place, "wagons": rng.randint(1, 40)}
                    for place in ("north", "south", "south")
                ],
            }
            for number in range(trains)
        ],
    }
