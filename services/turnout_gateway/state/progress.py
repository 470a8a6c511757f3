"""The railway's clock, and where its trains have been reported lately."""

from collections import OrderedDict, deque
from datetime import datetime

from turnout.contracts.feeds import TrainPosition

_MOST_TRAINS = 5000
_REPORTS_PER_TRAIN = 48
_CLOCK_WITNESSES = 32

Sighting = tuple[float, str]
"""A time in seconds since 1970, and the place where the train was."""


class Progress:
    """Lets a graph draw the actual paths on from the moment at which its plan was made."""

    def __init__(self) -> None:
        self._times: deque[datetime] = deque(maxlen=_CLOCK_WITNESSES)
        self._trains: OrderedDict[str, deque[Sighting]] = OrderedDict()

    @property
    def now(self) -> datetime | None:
        """The latest of the last few times heard: a late report does not turn the clock back,
        and a mistyped year is soon forgotten."""
        return max(self._times, default=None)

    def hear(self, time: datetime) -> None:
        self._times.append(time)

    def see(self, position: TrainPosition) -> None:
        if position.event not in ("arrived", "departed", "passed"):
            return
        sightings = self._trains.setdefault(position.train, deque(maxlen=_REPORTS_PER_TRAIN))
        sightings.append((position.time.timestamp(), position.place))
        self._trains.move_to_end(position.train)
        if len(self._trains) > _MOST_TRAINS:
            self._trains.popitem(last=False)

    def sightings(self, trains: list[str]) -> dict[str, list[Sighting]]:
        return {train: sorted(self._trains[train]) for train in trains if train in self._trains}
