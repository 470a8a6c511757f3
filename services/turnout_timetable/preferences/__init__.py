"""What a dispatcher wants among plans of equal cost, as small prices on operations.

In falling order: no train cancelled or diverted; interrupted trains in soon; waiting done in
stations and not out on the line; no needless stop, least of all of a heavy train; each train on its
own direction's track; early trains pushed forward; and otherwise the usual times and tracks.
"""

from collections import Counter
from itertools import accumulate

import numpy as np

from turnout_timetable.engine.basics import NEVER, Table
from turnout_timetable.engine.network import WISH
from turnout_timetable.preferences.usual import NO_TRACK, Usual

_OTHER_WAY = 2000.0
_INTERRUPTED_SECOND = 50.0
_LINE_SECOND = 4.0
_STOP, _HEAVY_STOP = 120.0, 1200.0
_WRONG_WAY = 200.0
_EARLY_SECOND = 0.1
_DRIFT_SECOND = 0.05
_OTHER_TRACK = 30.0
_OTHER_SIDE = 1.0
"""Where no track is usual, trains keep to a side by their direction."""
_SHARED_TRACK = 1e5
"""Trains that have entered unknown tracks are taken to be on different ones."""


class Preferences:
    """The wishes, and for each operation the facts that they follow from."""

    def __init__(self, usual: Usual) -> None:
        self.usual, translation = usual, usual.translation
        self._network, choices = translation.network, translation.choices
        row = usual.visit_of_layers()[translation.layer]
        movable = self._network.trains["rigid"][self._network.ops["train"]] == 0
        alive = self._network.ops["earliest"] < NEVER
        self.ops = np.flatnonzero((row >= 0) & movable & alive)
        """The operations that are visits of trains that can give way. The rest go by these."""
        self.row = row[self.ops]
        self.next_row = np.minimum(self.row + 1, len(usual.visits) - 1)
        self._usual_stay = usual.start[self.next_row] - usual.start[self.row]
        self.visits = usual.visits[self.row]
        choice = translation.choice[self.ops]
        self.track = np.array([usual.numbers[c.track] for c in choices])[choice]
        self.picks_track = np.array([not c.keeps_track for c in choices])[choice]
        """A line's track is paid for once, on its first block."""
        self.wrong_way = np.array([c.wrong_way for c in choices])[choice]
        self.wrong_way &= self.picks_track & (self.track != self.visits["published_track"])
        self._stops = np.array([bool(c.stops) for c in choices])[choice]
        self._restricted_s = np.array([c.restricted_s for c in choices])[choice]
        self.other_way = usual.other_ways()[translation.layer]
        """For all operations."""
        self._soonest = translation.soonest[usual.visits["layer"]]
        self.wishes = np.zeros(len(self._network.ops), WISH)
        self.wishes["held_from"] = NEVER
        self.wishes["fee"] = _OTHER_WAY * self.other_way
        self._wish_times()
        self._wish_tracks()
        self._wish_stays()

    @property
    def other_track(self) -> Table:
        """Whether the operation is on another track than a usual one."""
        usual = self.usual.track[self.row]
        return self.picks_track & (usual != NO_TRACK) & (self.track != usual)

    @property
    def skips_stop(self) -> Table:
        """Whether the operation is too short for the usual stay."""
        return self._network.ops["max_duration"][self.ops] < self._usual_stay

    def _wish_times(self) -> None:
        usual, translation = self.usual, self.usual.translation
        start, price = usual.start.copy(), np.full(len(usual.start), _DRIFT_SECOND)
        hasty = self._network.trains["dislikes_haste"] == 0
        for number, (ways, spans) in enumerate(zip(translation.ways, usual.spans, strict=True)):
            for run, span in zip(ways, spans, strict=True):
                if run.closure is not None and not hasty[number]:
                    # It pays for its time on the way: it should leave just in time, and not wait.
                    lasts = [step.given.min_s for step in run.steps[:-1]]
                    to_go = list(accumulate(reversed(lasts), initial=0))[-2::-1]
                    opening = translation.clock.seconds(run.closure.end)
                    start[span] = [0, *(opening - time for time in to_go), 0][run.first_live :]
                elif run.early and hasty[number] and not usual.in_force[number]:
                    start[span], price[span] = 0, _EARLY_SECOND
                if run.closure is not None and run.first_live < len(run.steps):
                    start[span.stop - 2], price[span.stop - 2] = 0, _INTERRUPTED_SECOND
        self.wishes["start"][self.ops] = np.maximum(start, self._soonest)[self.row]
        self.wishes["drift_price"][self.ops] = price[self.row]
        self.wishes["turn"][self.ops] = np.where(self.visits["entered"], -1, usual.start[self.row])

    def _wish_tracks(self) -> None:
        usual = self.usual
        known = usual.track != NO_TRACK
        track = np.where(known, usual.track, usual.visits["side"])
        fee = np.where(known, _OTHER_TRACK, _OTHER_SIDE)
        self._spread_entered_trains(track, fee)
        elsewhere = self.picks_track & (self.track != track[self.row])
        self.wishes["fee"][self.ops] += fee[self.row] * elsewhere + _WRONG_WAY * self.wrong_way

    def _spread_entered_trains(self, track: Table, fee: Table) -> None:
        usual, runs = self.usual, self.usual.translation.runs
        present = [
            (step, [span.start + index - run.first_live for span in spans])
            for run, spans in zip(runs, usual.spans, strict=True)
            for index, step in enumerate(run.steps)
            if step.entered is not None and not step.left and step.section.tracks
        ]
        occupied = Counter((s.section.id, usual.numbers[s.given.track]) for s, _ in present)
        for step, rows in present:
            if step.given.track is None:
                place, against = step.section.id, step.given.extra_s
                numbers = {usual.numbers[option.id]: option.id for option in step.section.tracks}
                *_, chosen = min(
                    (occupied[place, number], name in against, number != track[rows[0]], number)
                    for number, name in numbers.items()
                )
                occupied[place, chosen] += 1
                track[rows], fee[rows] = chosen, _SHARED_TRACK

    def _wish_stays(self) -> None:
        usual, visits, ops = self.usual, self.visits, self._network.ops[self.ops]
        stay, until = self._usual_stay, np.maximum(usual.start, self._soonest)[self.next_row]
        stay = np.where(visits["entered"], np.maximum(stay, until - ops["earliest"]), stay)
        on_line, is_step = visits["on_line"] == 1, visits["is_step"] == 1
        heavy = np.array([run.heavy for run in usual.translation.runs], bool)[ops["train"]]
        unusual = is_step & (stay <= visits["longest_pass"]) & ~on_line
        unusual &= (visits["settled"] == 0) & (visits["is_first"] == 0)
        stop_fee = np.where(heavy, _HEAVY_STOP, _STOP) * unusual
        wishes = self.wishes
        longest_run = np.maximum(stay, ops["min_duration"])
        wishes["stay"][self.ops] = np.where(on_line, longest_run, visits["longest_pass"])
        wishes["wait_price"][self.ops] = _LINE_SECOND * on_line
        wishes["wait_fee"][self.ops] = stop_fee * ~self._stops
        # Slow running that no restriction asks for is waiting on the line in disguise.
        wishes["fee"][self.ops] += stop_fee * self._stops + _DRIFT_SECOND * self._restricted_s
