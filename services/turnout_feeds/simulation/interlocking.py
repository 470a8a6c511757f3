"""Who holds each track, and from when another train may enter it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from turnout.railway.layout import divide
from turnout_feeds.simulation.agenda import seconds
from turnout_feeds.simulation.incidents import Incident, SpeedRestriction, TrackFault, YardOutage
from turnout_feeds.simulation.trains import Step, Train


@dataclass(frozen=True)
class _Bar:
    """A blockage or a closure."""

    start: int
    end: int
    tracks: tuple[str, ...] = ()


class Interlocking:
    def __init__(self, incidents: Iterable[Incident]) -> None:
        self._holders: dict[str, dict[str, Train]] = defaultdict(dict)
        self._clear_at: dict[tuple[str, str | None], int] = {}
        self._last_entry: dict[str, tuple[int, int]] = {}
        """For a station without simultaneous entry: when its entry gap starts and ends."""
        self._bars: dict[str, list[_Bar]] = defaultdict(list)
        self._restrictions: dict[str, list[SpeedRestriction]] = defaultdict(list)
        for incident in incidents:
            match incident:
                case SpeedRestriction(section, called_off=False):
                    self._restrictions[section].append(incident)
                case TrackFault(section, start, end, tracks, called_off=False):
                    self._bars[section].append(_Bar(seconds(start), seconds(end), tracks))
                case YardOutage(yard, start, end, cars_per_h=0):
                    self._bars[yard].append(_Bar(seconds(start), seconds(end)))

    def holders(self, step: Step) -> dict[str, Train]:
        """The trains in the step's place or block, by track."""
        return self._holders[step.block]

    def trains(self) -> Iterator[Train]:
        """All that hold a track."""
        return (train for holders in self._holders.values() for train in holders.values())

    def barred_until(self, step: Step, track: str | None, now: int) -> int:
        """The end of the blockage or closure that is on now; without one, `now`.

        A train that is on a line already goes on through its blocks.
        """
        until = now
        for bar in () if step.part else self._bars.get(step.section.id, ()):
            if bar.start <= now and (not bar.tracks or track in bar.tracks):
                until = max(until, bar.end)
        return until

    def shut_until(self, step: Step, now: int) -> int:
        """When the first of the step's tracks is in use again."""
        if step.section.id not in self._bars:
            return now
        return min(self.barred_until(step, track, now) for track in step.tracks or [None])

    def enterable_at(self, train: Train, index: int, track: str | None, now: int) -> int:
        """The earliest time, from `now` on, at which a track that nobody holds can be entered."""
        step = train.steps[index]
        time = self._clear_at.get((step.block, track), now)
        if index == 0 and not step.tracks:
            return now  # A closed yard still makes up its own trains.
        if index > 0 and (gap := self._last_entry.get(step.section.id)):
            time = max(time, gap[1] if gap[0] < now or train.row.entry_gap_s else now)
        return max(time, self.barred_until(step, track, now))

    def enter(self, train: Train, now: int) -> None:
        step = train.step
        if step.track is not None:
            self.holders(step)[step.track] = train
            slow_s = step.wrong_way_s.get(step.track, 0) + sum(
                each.extra_s
                for each in self._restrictions.get(step.section.id, ())
                if seconds(each.start) <= now < seconds(each.end)
                and step.track in (each.tracks or step.tracks)
            )
            step.slow_s = divide(slow_s, step.parts)[step.part]
        if train.index > 0 and train.row.entry_gap_s and not step.section.simultaneous_entry:
            self._last_entry[step.section.id] = now, now + train.row.entry_gap_s

    def leave(self, step: Step, now: int) -> None:
        if step.track is not None:
            del self.holders(step)[step.track]
            self._clear_at[step.block, step.track] = now + step.section.separation_s
