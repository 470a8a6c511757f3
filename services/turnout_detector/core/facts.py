"""What the feeds have said, kept so that neither the order of reports nor a repeat matters."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

Topic = Literal["train", "section", "yard", "warehouse", "locomotive"]


class Cars(NamedTuple):
    """Cars of one shipment in a yard."""

    shipment: str
    cars: int
    """0 for all that are nowhere else."""
    sorted: bool


class Note(NamedTuple):
    """A report in the railway's own ids and whole seconds, in which 0 means unknown.

    Notes sort by the instant at which they take effect, and then by their content.
    """

    stamp: int
    topic: Topic
    subject: str
    point: int
    status: str
    time: int
    said: int
    """When it was reported."""
    cause: str = ""
    until: int = 0
    amount: float = -1
    """A fraction of a line, a yard's rate, a warehouse's room or the last call cancelled."""
    where: str = ""
    """A track, or a locomotive's place."""
    backlog: float = -1
    cars: tuple[Cars, ...] = ()
    lists_cars: bool = False
    locomotives: tuple[str, ...] = ()


@dataclass(slots=True)
class Progress:
    """How far one run has come."""

    point: int = -1
    """The furthest point reported."""
    time: int = 0
    """When it was reached: never before any point behind it."""
    times: dict[int, int] = field(default_factory=dict)
    ranks: dict[int, int] = field(default_factory=dict)
    """When a point's time was reported, where that was not at once."""
    replaced: tuple[tuple[int, int], ...] = ()
    """Points and times that have been corrected, so that a repeat cannot bring them back."""
    latest: Note | None = None
    """The newest word on the present step, if it says more than that the step was entered."""
    standing_since: int = 0
    """On a line: the first of an unbroken series of reports of no movement."""
    ready_at: int = -1
    """The point at which the train asked to leave early."""
    cancelled: tuple[tuple[int, int], ...] = ()
    cause: tuple[int, str] = (0, "")
    load: Note | None = None
    """The newest report that lists shipments."""
    haulage: Note | None = None
    """The newest report that lists locomotives."""
    heard: int = 0
    revision: int = 0
    """Counts the reports that were news."""

    @property
    def until(self) -> int:
        return self.latest.until if self.latest else 0

    def record(self, note: Note) -> bool:
        """Take a report in, and return whether it was news."""
        if note.status == "cancelled":
            span = note.point // 2, int(note.amount)
            news = span not in self.cancelled
            self.cancelled += (span,) * news
        else:
            news = self._locate(note)
            if self.latest or note.until or note.where or note.status != "at":
                news |= self._detail(note)
        if note.cause and (note.said, note.cause) > self.cause:
            self.cause, news = (note.said, note.cause), True
        if note.lists_cars and _is_newer(note, self.load):
            self.load, news = note, True
        if note.locomotives and _is_newer(note, self.haulage):
            self.haulage, news = note, True
        if news:
            self.heard = note.said if note.said > self.heard else self.heard
            self.revision += 1
        return news

    def _locate(self, note: Note) -> bool:
        point, time = note.point, note.time
        held = self.times.get(point)
        if note.status != "at":
            # The report shows that the step has been entered, but not when.
            if point <= self.point:
                return False
            self.ranks[point] = 0
        elif held is not None:
            # Without a `reported_at`, a correction is known by coming after what it corrects.
            dated = note.said > time
            rank = note.said if dated else note.stamp
            if time == held or rank < self.ranks.get(point, held):
                return False
            if not dated and (point, time) in self.replaced:
                return False
            self.replaced += ((point, held),)
            self.ranks[point] = rank
        elif note.said > time:
            self.ranks[point] = note.said
        self.times[point] = time
        if point > self.point:
            self.point, self.latest, self.standing_since = point, None, 0
        if held is not None:
            self.time = max(self.times.values())
        elif time > self.time:
            self.time = time
        return True

    def _detail(self, note: Note) -> bool:
        if note.point != self.point or not _is_newer(note, self.latest):
            return False
        before = self.latest
        same_spot = before is not None and 0 <= note.amount == before.amount
        if note.status == "standing" or (note.status == "between" and same_spot):
            since = before.time if before and same_spot else note.time
            self.standing_since = self.standing_since or since
        else:
            self.standing_since = 0
        if note.status == "ready":
            self.ready_at = note.point
        self.latest = note
        return True


def _is_newer(note: Note, held: Note | None) -> bool:
    """The later report holds, and of two made at once the same one whichever came first."""
    return held is None or (note.said, note[3:]) > (held.said, held[3:])


@dataclass(slots=True)
class Facts:
    """The newest word on everything."""

    runs: dict[str, Progress] = field(default_factory=dict)
    tracks: dict[str, dict[str, Note]] = field(default_factory=dict)
    """By section and track."""
    yards: dict[str, Note] = field(default_factory=dict)
    backlogs: dict[str, Note] = field(default_factory=dict)
    inventories: dict[str, Note] = field(default_factory=dict)
    warehouses: dict[str, Note] = field(default_factory=dict)
    locomotives: dict[str, Note] = field(default_factory=dict)
    inspections: dict[str, Note] = field(default_factory=dict)
    listening_since: int = 0
    """The first train report. Of a train that started before it, no news is no sign of trouble."""
    trains_heard: int = 0
    """The last train report."""
    heard: int = 0
    """The last report of any kind."""

    def record(self, note: Note) -> bool:
        """Take a report in, and return whether it was news."""
        if note.said > self.heard:
            self.heard = note.said
        match note.topic:
            case "train":
                self.listening_since = self.listening_since or note.said
                if note.said > self.trains_heard:
                    self.trains_heard = note.said
                progress = self.runs.get(note.subject)
                if progress is None:
                    progress = self.runs[note.subject] = Progress()
                return progress.record(note)
            case "section":
                return _keep(self.tracks.setdefault(note.subject, {}), note.where, note)
            case "yard":
                news = _keep(self.yards, note.subject, note)
                news |= note.backlog >= 0 and _keep(self.backlogs, note.subject, note)
                return news | (note.lists_cars and _keep(self.inventories, note.subject, note))
            case "warehouse":
                return _keep(self.warehouses, note.subject, note)
            case "locomotive":
                news = note.status == "inspected" and _keep(self.inspections, note.subject, note)
                return news | _keep(self.locomotives, note.subject, note)

    def with_notes(self, notes: Iterable[Note]) -> "Facts":
        """A copy that also knows these reports."""
        copy = Facts(
            dict(self.runs),
            {section: dict(tracks) for section, tracks in self.tracks.items()},
            dict(self.yards),
            dict(self.backlogs),
            dict(self.inventories),
            dict(self.warehouses),
            dict(self.locomotives),
            dict(self.inspections),
            self.listening_since,
            self.trains_heard,
            self.heard,
        )
        for note in notes:
            shared = self.runs.get(note.subject) if note.topic == "train" else None
            if shared is not None and copy.runs[note.subject] is shared:
                own = replace(shared, times=dict(shared.times), ranks=dict(shared.ranks))
                copy.runs[note.subject] = own
            copy.record(note)
        return copy


def _keep(newest: dict[str, Note], key: str, note: Note) -> bool:
    """Hold the status that was true last: a correction of an older one does not displace it."""
    held = newest.get(key)
    if held is not None and (note.time, note.said, note[3:]) <= (held.time, held.said, held[3:]):
        return False
    newest[key] = note
    return True
