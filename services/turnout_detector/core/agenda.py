"""Event time: reports wait until none can still come before them, and rules set alarms."""

from heapq import heapify, heappop, heappush

from turnout_detector.core.facts import Note
from turnout_detector.core.memory import Clock
from turnout_detector.core.network import Network

_DAY_S = 86_400
_RHYTHM = 10
"""A feed that has moved the clock this often is expected to go on without great leaps."""


class Agenda:
    """Hands out notes and alarms second by second, `reorder_s` behind the newest report."""

    def __init__(self, clock: Clock, network: Network) -> None:
        self.clock = clock
        self._reorder_s = network.thresholds.reorder_s
        self._ahead_s = network.thresholds.ahead_s
        self._timetable_end = network.end
        self._ringing = [
            (time, rule, subject)
            for rule, alarms in clock.alarms.items()
            for subject, time in alarms.items()
        ]
        heapify(self._ringing)

    def admit(self, notes: list[Note]) -> bool:
        """Queue the notes of one report, and return whether its time is believed."""
        clock, stamp = self.clock, notes[0].stamp
        believed = stamp <= clock.now + self._ahead_s or stamp <= self._credible_until()
        if clock.doubted:
            if not believed and clock.doubted[0].stamp != stamp:
                self._leap(min(stamp, clock.doubted[0].stamp))
                believed = stamp <= self._credible_until()
            if believed or clock.doubted[0].stamp != stamp:
                self._release_doubted()
        if not believed:
            clock.doubted += [note for note in notes if note not in clock.doubted]
            return False
        if stamp > clock.latest:
            self._believe(stamp)
        for note in notes:
            self._queue(note)
        return True

    def tick(self, time: int) -> None:
        clock = self.clock
        clock.now = max(clock.now, time)
        if clock.doubted and clock.doubted[0].stamp <= clock.now:
            self._release_doubted()

    def _credible_until(self) -> int:
        clock = self.clock
        if clock.advances >= _RHYTHM:
            return clock.now + self._ahead_s
        if clock.now:
            return clock.now + _DAY_S
        return self._timetable_end + _DAY_S if self._timetable_end else 2**62

    def _leap(self, stamp: int) -> None:
        """Two reports in a row say that time has leapt. It has, unless out of the timetable."""
        if not (self.clock.now and self._timetable_end) or stamp <= self._timetable_end + _DAY_S:
            self._believe(stamp)

    def _believe(self, stamp: int) -> None:
        clock = self.clock
        if stamp > clock.latest:
            clock.latest = stamp
            if stamp > clock.now:
                clock.now = stamp
            if clock.advances < _RHYTHM:
                clock.advances += 1

    def _release_doubted(self) -> None:
        """A report that is hours ahead waits for its time; one that is days ahead is dropped."""
        doubted, self.clock.doubted = self.clock.doubted, []
        for note in doubted:
            if note.stamp <= self.clock.now + _DAY_S:
                self._queue(note)
                if note.stamp <= self._credible_until():
                    self._believe(note.stamp)

    def _queue(self, note: Note) -> None:
        if note.stamp <= self.clock.judged:
            note = note._replace(stamp=self.clock.judged + 1)
        heappush(self.clock.pending, note)

    def wake(self, rule: str, subject: str, time: int) -> None:
        """Have a rule look at a subject by this time. An earlier alarm stands."""
        alarms = self.clock.alarms.get(rule)
        if alarms is None:
            alarms = self.clock.alarms[rule] = {}
        time = max(time, self.clock.judged + 1)
        if time < alarms.get(subject, time + 1):
            alarms[subject] = time
            heappush(self._ringing, (time, rule, subject))

    def reset(self, rule: str, subject: str, time: int) -> None:
        """Like `wake`, for a time still to come, but in place of any earlier alarm."""
        alarms = self.clock.alarms.get(rule)
        if alarms is None:
            alarms = self.clock.alarms[rule] = {}
        alarms[subject] = time
        heappush(self._ringing, (time, rule, subject))

    def is_set(self, rule: str, subject: str) -> bool:
        return subject in self.clock.alarms.get(rule, ())

    def cancel(self, rule: str, subject: str) -> None:
        self.clock.alarms.get(rule, {}).pop(subject, None)

    def next_second(self) -> tuple[list[Note], list[tuple[str, str]]] | None:
        """Move `judged` to the next ripe second in which anything is due, and return what is."""
        clock, pending, ringing = self.clock, self.clock.pending, self._ringing
        ripe = clock.now - self._reorder_s - 1
        now = pending[0][0] if pending and pending[0][0] <= ripe else ripe + 1
        alarms = []
        while ringing and (time := ringing[0][0]) <= now and time <= ripe:
            _, rule, subject = heappop(ringing)
            # An alarm that was moved or cancelled has left its old entry behind.
            if clock.alarms[rule].get(subject) == time:
                del clock.alarms[rule][subject]
                alarms.append((rule, subject))
                now = time
        if now > ripe:
            if ripe > clock.judged:
                clock.judged = ripe
            return None
        clock.judged = now
        notes = []
        while pending and pending[0][0] == now:
            notes.append(heappop(pending))
        return notes, alarms

    def waiting(self) -> list[Note]:
        """The reports that are held back only in case an earlier one is still on its way."""
        newest = self.clock.judged + self._reorder_s + 1
        return sorted(note for note in self.clock.pending if note.stamp <= newest)
