"""Decides whether a train may enter its next step now, and on which track.

Three things can hold a train, and none for ever. The interlocking and the deadlock guard always
let some train move. Blockages and closures end. And what a plan or the timetable merely *wants*,
such as an order or a track, is waited for only so long, since a plan may be out of date.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from turnout_feeds.simulation.agenda import MINUTE, Agenda
from turnout_feeds.simulation.deadlock import DeadlockGuard, Spot
from turnout_feeds.simulation.interlocking import Interlocking
from turnout_feeds.simulation.rules import Rule, gives_way
from turnout_feeds.simulation.trains import Order, Step, Train

PATIENCE_S = 20 * MINUTE


class Dispatcher:
    def __init__(self, agenda: Agenda, interlocking: Interlocking, rule: Rule) -> None:
        self.guard = DeadlockGuard()
        self._agenda = agenda
        self._interlocking = interlocking
        self._rule = rule
        self._ordered_by_area: dict[str | None, list[tuple[Train, Step]]] = {}
        self._ordered_by_track: dict[tuple[str, str | None], list[tuple[Train, Step]]] = {}

    def replace_orders(self, area: str | None, orders: Iterable[tuple[Train, Step, Order]]) -> None:
        for _, step in self._ordered_by_area.pop(area, ()):
            step.order = None
        ordered = self._ordered_by_area[area] = []
        for train, step, order in orders:
            step.order = order
            ordered.append((train, step))
        self._ordered_by_track = defaultdict(list)
        for ordered in self._ordered_by_area.values():
            for train, step in ordered:
                if step.order and step.order.track:
                    self._ordered_by_track[step.block, step.order.track].append((train, step))

    def permit(self, train: Train, index: int, ready: int, *, passing: bool) -> Spot | None:
        """Where a train that has been ready since `ready` may enter this step now.

        `passing` says that it could run straight on, so that it needs no track to stop on.
        """
        now, step = self._agenda.now, train.steps[index]
        patient = now < ready + PATIENCE_S
        tracks: Iterable[str | None] = ()
        if step.part:
            tracks = {train.step.track} - self._interlocking.holders(step).keys()
        elif not (patient and self._lets_another_go_first(train, index)) and not (
            self._is_better_held(train, index)
        ):
            tracks = self._tracks(step, patient=patient, passing=passing)
        for track in tracks:
            time = self._interlocking.enterable_at(train, index, track, now)
            if time == now and self.guard.allows(train, Spot(index, track)):
                return Spot(index, track)
            self._agenda.wake(time)
        self._agenda.wake(ready + PATIENCE_S)
        return None

    def _lets_another_go_first(self, train: Train, index: int) -> bool:
        step = train.steps[index]
        if step.order is None:
            others = self._interlocking.trains()
            return self._rule.by_priority and gives_way(train, index, others, self._agenda.now)
        return any(
            other.order and other.order.enter < step.order.enter and other.entered is None
            for train, other in self._ordered_by_track.get((step.block, step.order.track), ())
            if not train.done
        )

    def _tracks(self, step: Step, *, patient: bool, passing: bool) -> Iterator[str | None]:
        """The free tracks that will do, best first."""
        if not step.tracks:
            yield None
            return
        holders = self._interlocking.holders(step)
        wanted = step.order.track if step.order else step.published_track
        if wanted in step.tracks and patient and self._is_worth_waiting_for(step, wanted):
            tracks = [wanted]
        else:
            tracks = sorted(
                step.tracks,
                key=lambda t: (t not in step.stopping_tracks, t in step.wrong_way_s, t != wanted),
            )
            if patient and step.wrong_way_s:
                own = [track for track in tracks if track not in step.wrong_way_s]
                tracks = own if any(self._is_open(step, track) for track in own) else tracks
            if patient and not passing and not step.is_line and step.stopping_tracks:
                tracks = [track for track in tracks if track in step.stopping_tracks]
        yield from (track for track in tracks if track not in holders)

    def _is_worth_waiting_for(self, step: Step, track: str) -> bool:
        if step.order is None:
            # Running on the wrong line would hold up the trains that come the other way.
            return step.is_line and self._is_open(step, track)
        holder = self._interlocking.holders(step).get(track)
        # A plan that does not know who stands on the track cannot have meant a wait for it.
        return not holder or (holder.step.order is not None and holder.step.order.track == track)

    def _is_open(self, step: Step, track: str) -> bool:
        return self._interlocking.barred_until(step, track, self._agenda.now) == self._agenda.now

    def _is_better_held(self, train: Train, index: int) -> bool:
        """What any dispatcher does, plan or no plan, with a train whose way is shut further on.

        It is not sent onto a line that it could not leave. Nor, unless a plan says so, is it sent
        to take the last track of a station that other trains still have to pass.
        """
        step = train.steps[index]
        if not step.is_line or (shut := self._first_shut_step(train, index + 1)) is None:
            return False
        if shut == index + step.parts:
            return True
        station = train.steps[index + step.parts]
        if step.order or not station.tracks:
            return False
        parked = sum(
            self._first_shut_step(other, other.index + 1) is not None
            for ahead in train.steps[index : index + step.parts + 1]
            for other in self._interlocking.holders(ahead).values()
        )
        return parked >= max(1, len(station.tracks) - 1)

    def _first_shut_step(self, train: Train, start: int) -> int | None:
        """The first step before the next yard that will still be shut when the train gets there."""
        now = self._agenda.now
        for index in range(start, len(train.steps)):
            step = train.steps[index]
            until = self._interlocking.shut_until(step, now)
            if until > now and (go := until - train.least_time_to(index)) > now:
                self._agenda.wake(go)
                return index
            if not step.tracks:
                break
        return None
