"""Small random railways whose times are a few seconds, so that every second can be tried."""

import random
from datetime import UTC, datetime
from functools import cache
from itertools import pairwise, product

from turnout.contracts.feeds import PathRequest
from turnout.contracts.timetable import Blockage, Closure, Restriction
from turnout.paths import Traffic
from turnout.railway import Catalogue, Railway
from turnout.railway.config import RailwayConfig
from turnout.railway.layout import divide
from turnout.railway.rows import CallRow, SectionRow, TrackRow, TrainRow

ZERO = 1_772_600_000
LINKS = ("AB", "BC", "CD", "BE", "EC")
WAYS = ("ABCD", "DCBA", "ABECD", "DCEBA", "BC", "CB", "EBA", "ECD")


def time(second):
    return datetime.fromtimestamp(ZERO + second, UTC)


class Case:
    """A line from A to D with a second way from B to C, its trains, outages and a request."""

    def __init__(self, seed, trains=7, movable=False):
        rng = self.rng = random.Random(seed)
        self.sections, self.tracks = [], []
        for place in "ABCDE":
            self._add_place(place, "yard" if rng.random() < 0.25 else "station")
        for start, end in LINKS:
            self._add_line(start, end)
        self.timing = {
            frozenset(link): (rng.randint(3, 8), rng.randint(0, 2), rng.randint(0, 2))
            for link in LINKS
        }
        ways = ["ABCD", "DCEBA", *rng.choices(WAYS, k=trains - 2)]
        rows = [TrainRow(id=f"t{n}", entry_gap_s=rng.choice([0, 3])) for n in range(trains)]
        calls = [call for n, way in enumerate(ways) for call in self._calls(f"t{n}", way)]
        config = RailwayConfig(timetable={"stop_threshold_s": 0})
        self.catalogue = Catalogue(Railway(config, self.sections, self.tracks, rows, calls))
        self.layout = self.catalogue.layout
        self.outages = [self._outage() for _ in range(rng.randint(0, 3))]
        self.traffic = Traffic(self.layout)
        self.traffic.add_timetable(self.catalogue, 0, 2**32, movable_from=0 if movable else None)
        for outage in self.outages:
            self.traffic.add_outage(outage)
        ends = rng.choice([("A", "D"), ("D", "A"), ("E", "A")])
        self.request = PathRequest(
            time=time(0),
            train="new",
            from_place=ends[0],
            to_place=ends[1],
            via=["E"] if "E" not in ends and rng.random() < 0.2 else [],
            not_before=time(rng.randint(0, 20)),
            length_m=rng.choice([300, 600]),
            entry_gap_s=rng.choice([0, 2]),
        )

    def _add_place(self, place, kind):
        rng = self.rng
        together = rng.random() < 0.7
        row = SectionRow(
            id=place, type=kind, separation_s=2, simultaneous_entry=together, buffer_s=4
        )
        self.sections.append(row)
        if kind == "station":
            self.tracks.append(TrackRow(section=place, track="1", length_m=400, through=True))
            for track in "23"[: rng.randint(0, 2)]:
                self.tracks.append(
                    TrackRow(section=place, track=track, length_m=rng.choice([400, 700]))
                )

    def _add_line(self, start, end):
        rng, line = self.rng, start + end
        ends = {"from_place": start, "to_place": end}
        self.sections.append(
            SectionRow(id=line, type="line", blocks=rng.randint(1, 3), separation_s=1, **ends)
        )
        for track, direction in rng.choice([[("1", None)], [("1", "forward"), ("2", "backward")]]):
            wrong_way_s = rng.choice([0, 2, "never"]) if direction else 120
            self.tracks.append(
                TrackRow(section=line, track=track, direction=direction, wrong_way_s=wrong_way_s)
            )

    def _calls(self, train, way):
        rng, second = self.rng, self.rng.randint(0, 60)
        for place, after in zip(way, [*way[1:], None], strict=True):
            least_s, starting_s, braking_s = self.timing.get(frozenset({place, after}), (0, 0, 0))
            leaves = second + rng.choice([0, 0, 6])
            yield CallRow(
                train=train,
                place=place,
                arrival=time(second),
                departure=time(leaves),
                stop=rng.random() < 0.2,
                min_run_s=least_s,
                starting_s=starting_s,
                braking_s=braking_s,
            )
            second = leaves + least_s + starting_s + braking_s + rng.choice([0, 5])

    def _outage(self):
        rng, row = self.rng, self.rng.choice(self.sections)
        start = rng.randint(0, 50)
        period = {"start": time(start), "end": time(start + rng.randint(1, 25))}
        if row.type == "yard":
            return Closure(yard=row.id, **period)
        block, tracks = rng.choice(self.layout.block_ids(row.id)), rng.choice([None, ["1"]])
        if row.type == "line" and rng.random() < 0.5:
            return Restriction(section=block, tracks=tracks, extra_s=3, **period)
        return Blockage(section=block, tracks=tracks, **period)


class BruteForce:
    """Tries every way, track and second, with the rules as the timetable model states them."""

    def __init__(self, case, end):
        self.case, self.request, self.layout = case, case.request, case.layout
        self.end = end
        self.may_stay = cache(self._may_stay)

    def soonest(self):
        start = int(self.request.not_before.timestamp())
        arrivals = []
        for way in self._ways(
            [self.request.from_place], [*self.request.via, self.request.to_place], set()
        ):
            leaving = {
                (t, True) for t in range(start, self.end) if self._calls(way[0], t, t, "start")
            }
            for index, (here, there) in enumerate(pairwise(way), start=1):
                arriving = self._over(here, there, leaving)
                if index == len(way) - 1:
                    arrivals += [
                        t for t, stops in arriving if stops and self._calls(there, t, t, "stop")
                    ]
                else:
                    leaving = self._at(there, arriving, reverses=way[index + 1] == here)
        return min(arrivals, default=None)

    def _ways(self, way, targets, seen):
        if way[-1] == targets[0]:
            if len(targets) == 1:
                yield way
                return
            targets, seen, may_reverse = targets[1:], set(), True
        else:
            may_reverse = False
        for here, there in self.layout.railway.lines:
            if here == way[-1] and there not in seen and (may_reverse or way[-2:-1] != [there]):
                yield from self._ways([*way, there], targets, seen | {here})

    def _at(self, place, arriving, reverses):
        leaving = set()
        for enter, stops in arriving:
            kind = "stop" if reverses else "wait" if stops else "pass"
            for leave in range(enter + 4 * reverses, self.end if stops else enter + 1):
                if not self._calls(place, enter, leave, kind):
                    break
                leaving.add((leave, stops))
        return leaving

    def _calls(self, place, enter, leave, kind):
        tracks = [
            row.track
            for row in self.case.tracks
            if row.section == place
            and (row.length_m >= self.request.length_m or (row.through and kind != "wait"))
        ]
        is_yard = self.layout.railway.section_by_id[place].type == "yard"
        has_room = is_yard or any(self.may_stay(place, track, enter, leave) for track in tracks)
        return has_room and (kind == "start" or self._may_enter(place, enter))

    def _over(self, here, there, leaving):
        line = self.layout.railway.lines[here, there]
        least_s, starting_s, braking_s = self.case.timing[frozenset({here, there})]
        blocks, arriving = self.layout.block_ids(line.id, here), set()
        rows = [row for row in self.case.tracks if row.section == line.id]
        for row, started, stops in product(rows, (False, True), (False, True)):
            is_wrong = row.direction == ("backward" if here == line.from_place else "forward")
            if is_wrong and row.wrong_way_s == "never":
                continue
            extra = divide(row.wrong_way_s if is_wrong else 0, len(blocks))
            times = {t for t, stopped in leaving if stopped == started}
            for n, block in enumerate(blocks):
                least = (
                    divide(least_s, len(blocks))[n] + extra[n] + starting_s * (started and n == 0)
                )
                least += braking_s * (stops and n == len(blocks) - 1)
                times = {
                    leave
                    for enter in times
                    for stay in range(least, int(least * 1.5) + 1)
                    for leave in [enter + stay + self._slow_s(block, row.track, enter)]
                    if self.may_stay(block, row.track, enter, leave)
                }
            arriving |= {(t, stops) for t in times}
        return arriving

    def _outages(self, kind, block, track):
        for outage in self.case.outages:
            section = vars(outage).get("section") or outage.yard
            if (
                type(outage) is kind
                and section == block
                and track in (vars(outage).get("tracks") or [track])
            ):
                yield outage, outage.start.timestamp(), outage.end.timestamp()

    def _slow_s(self, block, track, enter):
        return sum(
            o.extra_s for o, a, b in self._outages(Restriction, block, track) if a <= enter < b
        )

    def _may_stay(self, block, track, enter, leave):
        apart = self.layout.railway.section_by_id[self.layout.line_of(block)].separation_s
        stays = self.case.traffic.stays(block, track)
        return all(enter >= s.leave + apart or s.enter >= leave + apart for s in stays) and all(
            leave <= a or enter >= b for _, a, b in self._outages(Blockage, block, track)
        )

    def _may_enter(self, place, enter):
        if any(a <= enter < b for _, a, b in self._outages(Closure, place, None)):
            return False
        traffic, gap_s = self.case.traffic, self.request.entry_gap_s
        return self.layout.railway.section_by_id[place].simultaneous_entry or all(
            stay.gap_s is None or enter >= stay.enter + stay.gap_s or stay.enter >= enter + gap_s
            for track in traffic.tracks(place)
            for stay in traffic.stays(place, track)
        )
