"""The running railway's timetable: its folder, and the changes that the detector has accepted."""

import logging
import threading
from collections import OrderedDict
from collections.abc import Container, Iterable, Sequence

from turnout.contracts.feeds import Change, Schedule
from turnout.errors import InputError
from turnout.railway.catalogue import Catalogue
from turnout.railway.model import Railway
from turnout.railway.timeline import Span
from turnout.wording import count
from turnout_gateway.network import Network
from turnout_gateway.state.trains import Train

log = logging.getLogger(__name__)

_KEPT_RUNS = 4000


class Timetable:
    """Safe to use from any thread. Times are seconds since 1970."""

    def __init__(self, railway: Railway) -> None:
        self._catalogue = Catalogue(railway)
        self._network: Network | None = None
        self._trains: OrderedDict[str, Train] = OrderedDict()
        self._lock = threading.RLock()
        self.revision = 0
        self.standing_revision = 0
        """Counts only the changes to the layout, the fleet and the settings."""

    @property
    def railway(self) -> Railway:
        return self._catalogue.railway

    @property
    def network(self) -> Network:
        with self._lock:
            if self._network is None or self._network.railway is not self.railway:
                self._network = Network(self.railway)
            return self._network

    def restore(self, changes: Iterable[Change]) -> None:
        """Make the changes that a compacted topic holds, in whatever order they come."""
        with self._lock:
            for refusal in self._catalogue.restore(changes):
                log.warning("a change does not fit this gateway's railway folder: %s", refusal)
            self._trains.clear()

    def apply(self, change: Change) -> None:
        with self._lock:
            try:
                touched = self._catalogue.apply(change)
            except InputError as refusal:
                log.warning("a change does not fit this gateway's railway folder: %s", refusal)
                return
            self.revision += 1
            self.standing_revision += touched.standing
            if isinstance(change, Schedule):
                ours = [name for name in self._trains if name.startswith(change.train)]
                for name in filter(touched.has_run, ours):
                    del self._trains[name]

    def refusals(self, change: Change) -> Sequence[str]:
        """Why the detector will refuse a change, as things stand. Nothing is changed."""
        with self._lock:
            try:
                self._catalogue.check(change)
            except InputError as error:
                return error.problems
            return ()

    def forget(self, before: float) -> None:
        with self._lock:
            self._catalogue.prune(int(before))

    def nearest_time(self, time: float) -> float:
        """The time itself if the timetable covers it, and else the timetable's start."""
        with self._lock:
            begins, ends = self._catalogue.begins, self._catalogue.ends
        covered = (begins is None or begins <= time) and (ends is None or time <= ends)
        return time if covered else begins or ends or time

    def between(self, start: float, end: float, but: Container[str] = ()) -> list[Train]:
        """The published runs that are under way at some time in a period, `but` for some."""
        with self._lock:
            spans = self._catalogue.spans_during(int(start), int(end))
            return self._of(span for span in spans if span.id not in but)

    def named(self, name: str, start: float, end: float) -> list[Train]:
        """Those of them that have this id or number."""
        with self._lock:
            return self._of(self._catalogue.spans_named(name, int(start), int(end)))

    def has(self, name: str, start: float, end: float) -> bool:
        with self._lock:
            catalogue = self._catalogue
            return bool(catalogue.span(name) or catalogue.spans_named(name, int(start), int(end)))

    def train(self, name: str) -> Train | None:
        with self._lock:
            if name not in self._trains:
                if (run := self._catalogue.run(name)) is None:
                    return None
                self._trains[name] = Train.published(run)
                if len(self._trains) > _KEPT_RUNS:
                    self._trains.popitem(last=False)
            self._trains.move_to_end(name)
            return self._trains[name]

    def length_m(self, run: str) -> float | None:
        with self._lock:
            found = self._catalogue.run(run)
            return found.train.length_m if found else None

    def rostered(self, run: str) -> list[str]:
        with self._lock:
            return [duty.locomotive for duty in self._catalogue.hauling(run)]

    def load(self, train: Train) -> list[str]:
        """Its lots as booked, and the shipments aboard, in words."""
        with self._lock:
            lots = self._catalogue.lots(train.id)
            shipments = [(name, self._catalogue.shipment(name)) for name in train.shipments]
        name = self.network.name
        return [f"{count(lot.wagons, 'wagon')} for {lot.warehouse}" for lot in lots] + [
            f"{one}: {count(row.cars, 'car')} for {name(row.trip_plan[-1])}" if row else one
            for one, row in shipments
        ]

    def _of(self, spans: Iterable[Span]) -> list[Train]:
        return [train for span in spans if (train := self.train(span.id))]
