"""Small random problems with every rule of real lines, and runs of any shape."""

import random

from tests.unit.timetable.problems import OBJECTIVES, at, outage, problem, section, train


class RandomLines:
    """A line of blocks between stations and a yard, beside a relief line.

    Trains turn back and so visit sections twice, and their published runs may have holes.
    """

    def __init__(self, seed, unit):
        self.dice, self.unit = random.Random(seed), unit
        self.corridor = []
        for number in range(self.dice.choice([1, 2, 2])):
            self.corridor.append(self._station(f"S{number}"))
            tracks, separation_s = self.dice.choice([1, 2, 2]), 1 + self.some(1)
            self.corridor += [
                section(
                    f"L{number}#{block}", tracks, part_of=f"L{number}", separation_s=separation_s
                )
                for block in range(self.dice.choice([1, 2, 2]))
            ]
        self.corridor.append(section("Y"))
        self.relief = [section("LR", separation_s=1), self._station("R")]
        self.now = self.some(4, 0.6)

    def chance(self, odds):
        return self.dice.random() < odds

    def some(self, most, odds=1.0):
        return self.dice.randint(0, most * self.unit) if self.chance(odds) else 0

    def times(self, odds):
        while self.chance(odds):
            yield

    def problem(self, count):
        dice, sections = self.dice, [*self.corridor, *self.relief]
        trains = [self._train(f"T{number}") for number in range(count)]
        objective = dice.choice([*OBJECTIVES, *OBJECTIVES[:2] * 2])
        closures = []
        if objective == "transport_time" or self.chance(0.2):
            limits = {"window_s": self.some(12)} if self.chance(0.3) else {}
            closures.append(
                outage(start := self.some(6), start + self.some(10), yard="Y", **limits)
            )
        busy = dice.choice(self.corridor[:-1])
        return problem(
            sections,
            trains,
            self.now,
            objective=objective,
            delay_threshold_s=self.some(1),
            stop_threshold_s=self.some(1),
            closures=closures,
            blockages=[self._outage() for _ in self.times(0.3)]
            + [self._outage(busy) for _ in range(5 * self.chance(0.2))],
            restrictions=[self._outage() | {"extra_s": self.some(4)} for _ in self.times(0.5)],
            connections=[self._connection(trains) for _ in self.times(0.45)],
            deadlines=[self._deadline(dice.choice(trains)) for _ in self.times(0.4)],
            pins=[self._pin(trains) for _ in self.times(0.4)],
        )

    def _station(self, name):
        rules = [{}, {}, {"length_m": 300, "through": True}]
        tracks = [self.dice.choice(rules)]
        rules += [{"stopping": ["passenger"]}, {"length_m": 300}]
        tracks += [self.dice.choice(rules) for _ in range(self.dice.choice([0, 1, 1, 1]))]
        entry = {"simultaneous_entry": self.chance(0.7), "separation_s": 1 + self.some(1)}
        return section(name, tracks, **entry)

    def _step(self, place):
        on_line, tracks = place["type"] == "line", [track["id"] for track in place["tracks"]]
        fields = {"min_s": self.some(2) + self.unit * on_line, "stop": self.chance(0.15)}
        fields |= {"braking_s": self.some(2, 0.3), "starting_s": self.some(2, 0.3)}
        fields["must_stop"] = self.chance(0.08)
        if tracks and self.chance(0.6):
            fields["track"] = self.dice.choice(tracks)
        if tracks and self.chance(0.06):
            fields["tracks"] = [self.dice.choice(tracks)]
        if tracks and self.chance(0.4):
            fields["extra_s"] = {self.dice.choice(tracks): self.some(2)}
        return place["id"], fields["min_s"] + self.some(3, 0.5), fields

    def _route(self):
        at, way = self.dice.randrange(len(self.corridor)), self.dice.choice([1, 1, -1])
        route, restless = [], self.chance(0.4)
        for _ in range(self.dice.randint(1 if self.chance(0.1) else 3, 6)):
            route.append(self.corridor[at])
            if not 0 <= at + way < len(self.corridor) or (restless and self.chance(0.4)):
                if len(route) > 1 and not restless:
                    break
                way = -way if 0 <= at - way < len(self.corridor) else way
            at += way
        return route

    def _train(self, id_):
        start, steps = self.some(8), [self._step(place) for place in self._route()]
        clock = start + self.some(3, 0.4) - self.some(2, 0.2)
        for _, _, fields in steps:
            if clock < self.now:
                fields["entered"] = clock
            elif self.chance(0.1):
                fields["not_before"] = clock + self.some(3) - self.some(3)
            clock += fields["min_s"] + self.some(2, 0.4)
        given = train(
            id_,
            start,
            *steps,
            category=self.dice.choice(["freight", "passenger"]),
            length_m=self.dice.choice([200, 600]),
            weight=self.dice.choice([1, 1, 2, 0.5, 0]),
            fixed=self.chance(0.04),
            early_running=self.chance(0.6),
            entry_gap_s=self.some(3, 0.5),
            cancel_cost=self.some(12) if self.chance(0.35) else None,
            diversions=[self._diversion(start, len(steps)) for _ in self.times(0.4) if steps[1:]],
        )
        if self.chance(0.1):
            step = self.dice.choice(given["run"])
            step["leave"] = step["enter"]
        return given

    def _diversion(self, start, length):
        after = self.dice.randrange(length - 1)
        places = self.dice.choices([*self.relief * 3, *self.corridor], k=self.dice.randint(0, 3))
        run = train("", start + self.some(4), *map(self._step, places))["run"]
        before = self.dice.randrange(after + 1, length)
        return {"after": after, "before": before, "run": run, "cost": self.some(2, 0.7)}

    def _outage(self, place=None):
        place, start = place or self.dice.choice(self.corridor[:-1]), self.some(16) - self.unit
        tracks = self.dice.choice([None, [self.dice.choice(place["tracks"])["id"]]])
        return outage(start, start + self.some(5), section=place["id"], tracks=tracks)

    def _place_of(self, *trains):
        """Mostly one that they all visit."""
        shared = set.intersection(*({step["section"] for step in t["run"]} for t in trains))
        if shared and self.chance(0.9):
            return self.dice.choice(sorted(shared))
        return self.dice.choice([*self.corridor, *self.relief])["id"]

    def _connection(self, trains):
        one, other = self.dice.sample(trains, 2)
        return {
            "from_train": one["id"],
            "to_train": other["id"],
            "section": self._place_of(one, other),
            "gap_s": self.some(3, 0.7),
            "cost": self.some(8) if self.chance(0.75) else None,
        }

    def _deadline(self, given):
        place = {"train": given["id"], "section": self._place_of(given)}
        return place | {"by": at(self.some(16)), "cost": self.some(8)}

    def _pin(self, trains):
        one, other = self.dice.sample(trains, 2)
        type_ = self.dice.choice(["order", "order", "meet", "no_meet", "hold", "priority", "track"])
        return {
            "type": type_,
            "train": one["id"],
            "trains": [one["id"], other["id"]],
            "section": self._place_of(one, other),
            "track": self.dice.choice("12"),
            "until": at(self.some(14)),
            "weight": self.dice.choice([0, 3]),
        }


def random_lines(seed, trains=4):
    return RandomLines(seed, unit=1 + 19 * (seed % 2)).problem(trains)
