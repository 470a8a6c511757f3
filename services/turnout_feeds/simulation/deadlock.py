"""Refuses every move after which the trains might never get clear of one another.

As in the banker's algorithm, a state is safe if there is an *escape*: an order of moves that
takes every train to a yard or to the end of its run. The search for one is cut short, so it may
miss one. But an escape from the present state is always kept and its first move is always
allowed, so some train can always move.
"""

from typing import NamedTuple

from turnout_feeds.simulation.trains import Train

_MOST_STATES = 150


class Spot(NamedTuple):
    """A step of a train's run, and a track there."""

    step: int
    track: str | None


Escape = list[tuple[Train, Spot | None]]
"""Moves of one step each. Without a spot, the train runs out while all others stand."""

_Spots = dict[Train, Spot]
_Holders = dict[tuple[str, str | None], Train]


class DeadlockGuard:
    def __init__(self) -> None:
        self._spots: _Spots = {}
        """The trains that hold a track."""
        self._escape: Escape = []
        self._verdicts: dict[tuple[Train, Spot], Escape | None] = {}
        """Waiting trains ask again and again, though nothing has moved."""

    def allows(self, train: Train, spot: Spot) -> bool:
        if (train, spot) not in self._verdicts:
            self._verdicts[train, spot] = self._escape_after(train, spot)
        return self._verdicts[train, spot] is not None

    def move(self, train: Train, spot: Spot) -> None:
        """Record a move that `allows` has passed."""
        escape = self._verdicts[train, spot]
        assert escape is not None
        self._adopt(_moved(self._spots, train, spot), escape)

    def remove(self, train: Train) -> None:
        spots = {other: spot for other, spot in self._spots.items() if other is not train}
        self._adopt(spots, self._escape_without(train))

    def allows_new_route(self, train: Train) -> bool:
        """Whether the state is still safe, now that the train's later steps have changed."""
        spot = self._spots.get(train)
        escape = self._escape if spot is None else self._search(self._spots, train)
        if escape is not None:
            self._adopt(self._spots, escape)
        return escape is not None

    def _adopt(self, spots: _Spots, escape: Escape) -> None:
        self._spots, self._escape = spots, escape
        self._verdicts.clear()

    def _escape_after(self, train: Train, spot: Spot) -> Escape | None:
        if spot.track is None:
            return self._escape_without(train)
        if self._escape[:1] == [(train, spot)]:
            return self._escape[1:]
        return self._search(_moved(self._spots, train, spot), train)

    def _search(self, spots: _Spots, changed: Train) -> Escape | None:
        if _can_run_out(changed, spots[changed], _holders(spots)):
            return [(changed, None), *self._escape_without(changed)]
        return _find_escape(spots, set())

    def _escape_without(self, train: Train) -> Escape:
        return [move for move in self._escape if move[0] is not train]


def _find_escape(spots: _Spots, tried: set[frozenset[tuple[Train, Spot]]]) -> Escape | None:
    """Take out every train that can run out; if some remain, try moving one to the next station."""
    spots, holders = dict(spots), _holders(spots)
    escape: Escape = []
    while train := next((t for t in spots if _can_run_out(t, spots[t], holders)), None):
        del holders[_track_of(train, spots.pop(train))]
        escape.append((train, None))
    if not spots:
        return escape
    state = frozenset(spots.items())
    if state in tried or len(tried) >= _MOST_STATES:
        return None
    tried.add(state)
    # Trains on lines come first, since they are the ones that bar the way.
    for train in sorted(spots, key=lambda train: not train.steps[spots[train].step].is_line):
        if hop := _hop(train, spots[train], holders):
            rest = _find_escape(_moved(spots, train, hop[-1]), tried)
            if rest is not None:
                return [*escape, *((train, spot) for spot in hop), *rest]
    return None


def _can_run_out(train: Train, spot: Spot, holders: _Holders) -> bool:
    while spot.track is not None and spot.step + 1 < len(train.steps):
        if (following := _through_next_section(train, spot, holders)) is None:
            return False
        spot = following
    return True


def _hop(train: Train, spot: Spot, holders: _Holders) -> list[Spot]:
    """The moves to the next station, if its way there is free."""
    hop: list[Spot] = []
    while not hop or train.steps[spot.step].is_line:
        if (following := _through_next_section(train, spot, holders)) is None:
            return []
        hop += (Spot(i, following.track) for i in range(spot.step + 1, following.step + 1))
        spot = following
    return hop


def _through_next_section(train: Train, spot: Spot, holders: _Holders) -> Spot | None:
    """The last block of the section ahead, on a track that is free all the way there."""
    first = spot.step + 1
    step = train.steps[first]
    if not step.tracks:
        return Spot(first, None)
    blocks = train.steps[first : first + step.parts - step.part]
    for track in [spot.track] if step.part else step.tracks:
        for each in blocks:
            if holders.get((each.block, track), train) is not train:
                break
        else:
            return Spot(first + len(blocks) - 1, track)
    return None


def _moved(spots: _Spots, train: Train, spot: Spot) -> _Spots:
    moved = spots | {train: spot}
    if spot.track is None:
        del moved[train]
    return moved


def _holders(spots: _Spots) -> _Holders:
    return {_track_of(train, spot): train for train, spot in spots.items()}


def _track_of(train: Train, spot: Spot) -> tuple[str, str | None]:
    return train.steps[spot.step].block, spot.track
