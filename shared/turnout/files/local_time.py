"""From local times to instants, across the two nights a year on which that is not one to one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from zoneinfo import ZoneInfo

_OFFSET_ADVICE = "write the time with its offset"


@dataclass(frozen=True)
class LocalTime:
    zone: ZoneInfo
    repeated_hour: str | None = None

    def meanings(self, time: datetime) -> list[datetime]:
        """The instants that a time may mean, earliest first: none if the clocks skipped it."""
        if time.tzinfo:
            return [time]
        before, after = (self.zone.utcoffset(time.replace(fold=fold)) for fold in (0, 1))
        assert before is not None and after is not None
        offsets = [before] if before == after else [before, after] if before > after else []
        return [time.replace(tzinfo=timezone(offset)) for offset in offsets]

    def instant(self, time: datetime) -> datetime:
        """The instant of a time that stands alone. Raises `ValueError` unless there is just one."""
        return self.choose(time, self.meanings(time))

    def in_order(self, times: Sequence[datetime]) -> list[list[datetime]]:
        """The meanings that each of a run's times can have, given that they follow one another.

        In the repeated hour, 02:50 before 02:10 must be the first 02:50 and the second 02:10.
        A step back of a few minutes is taken for a slip in the log, which proves nothing.
        """
        meanings = [self.meanings(time) for time in times]
        if all(len(each) < 2 for each in meanings):
            return meanings
        slip = timedelta(minutes=5)
        steps = list(pairwise(each for each in meanings if each))
        for earlier, later in steps:
            later[:] = [time for time in later if time >= earlier[0] - slip]
            if not later:  # The times are not in running order, so their order proves nothing.
                return [self.meanings(time) for time in times]
        for earlier, later in reversed(steps):
            earlier[:] = [time for time in earlier if time <= later[-1] + slip]
        return meanings

    def choose(self, time: datetime, meanings: Sequence[datetime]) -> datetime:
        """The one meaning left, or the one that the settings prefer."""
        if not meanings:
            raise ValueError(
                f"{time} does not exist in {self.zone.key}, where the clocks went forward past "
                f"it; {_OFFSET_ADVICE}, or correct time_zone"
            )
        if len(meanings) > 1 and not self.repeated_hour:
            raise ValueError(
                f"{time} comes twice in {self.zone.key}, where the clocks went back, and nothing "
                f'shows which is meant; {_OFFSET_ADVICE}, or set repeated_hour = "first" or '
                '"second" under [files]'
            )
        return meanings[-1 if self.repeated_hour == "second" else 0]
