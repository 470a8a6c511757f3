"""What keeps trains out of a section or slows them, with the end that plans are to reckon with."""

from typing import NamedTuple

from turnout_detector.core.railway.network import Network
from turnout_detector.core.state.facts import Facts
from turnout_detector.core.state.outages import WHOLE_PLACE, Outage

_EXTENSION_S = 900
"""An outage that outlives its forecast is expected to last this much longer, again and again."""


class Window(NamedTuple):
    """A time in which some tracks, or all of a section, are barred or slow."""

    start: int
    end: int
    tracks: tuple[str, ...]
    guessed: bool
    """No feed has given this end."""
    cause: str = ""
    train: str = ""
    """The run that holds the tracks, if that is what bars them."""
    extra_s: int = 0


def expected_end(start: int, until: int, now: int, assumed_s: int) -> int:
    """Only a feed ends an outage, so an end that is assumed keeps moving away."""
    if not until:
        step_s = assumed_s // 2
        return start + assumed_s + max(now - start, 0) // step_s * step_s
    return until if until > now else until + ((now - until) // _EXTENSION_S + 1) * _EXTENSION_S


class Outages:
    """The feeds' outages and the trains that hold track, by section."""

    def __init__(self, network: Network, facts: Facts) -> None:
        self._network = network
        self._facts = facts
        self._holders: dict[str, list[str]] = {}
        self.barred: set[str] = set()
        """The sections that trains are kept out of, in whole or in part, now or later."""
        self.restricted: set[str] = set()
        """The lines on which they are slowed."""
        self.refresh()

    def refresh(self) -> None:
        """To be called when an outage or a hold has changed."""
        self._holders = {}
        for run, hold in sorted(self._facts.holds.items()):
            for section in hold.sections:
                self._holders.setdefault(section, []).append(run)
        self.barred, self.restricted = set(self._holders), set()
        for section, log in self._facts.outages.items():
            if any(outage.bars for outage in log.outages):
                self.barred.add(section)
            if any(outage.kind == "restricted" for outage in log.outages):
                self.restricted.update(self._network.lines_at.get(section, {"": section}).values())

    def of(self, section: str) -> list[Outage]:
        log = self._facts.outages.get(section)
        return log.outages if log else []

    def holders(self, section: str) -> list[str]:
        return self._holders.get(section, [])

    def end(self, outage: Outage, now: int) -> int:
        return expected_end(outage.start, outage.until, now, self._network.thresholds.outage_s)

    def bars(self, section: str, now: int, but: str = "") -> list[Window]:
        """In the order of their starts. `but` is a run whose own hold does not count."""
        windows = self._windows(section, [o for o in self.of(section) if o.bars], now)
        for run in self.holders(section):
            if run != but:
                hold = self._facts.holds[run]
                tracks = hold.tracks or self._network.track_ids[section]
                end = self.hold_end(run, now)
                windows.append(Window(hold.since, end, tracks, end != hold.until, train=run))
        return sorted(windows)

    def hold_end(self, run: str, now: int) -> int:
        hold = self._facts.holds[run]
        if hold.why == "standing" and hold.until:
            return hold.until
        return max(expected_end(hold.since, 0, now, self._network.thresholds.outage_s), hold.until)

    def restrictions(self, line: str, now: int) -> list[Window]:
        """One on all the tracks of a station counts half on each line into it and out of it."""
        row, tracks = self._network.sections[line], self._network.track_ids
        windows = self._restrictions(line, now)
        for place in filter(None, (row.from_place, row.to_place)):
            windows += [
                window._replace(tracks=tracks[line], extra_s=window.extra_s // 2)
                for window in self._restrictions(place, now)
                if window.tracks == tracks.get(place)
            ]
        return windows

    def first_entry(
        self, section: str, tracks: tuple[str, ...], time: int, stay_s: int, now: int, run: str
    ) -> int:
        """When a train that could enter at `time` finds one of these tracks open for its stay."""
        windows = self.bars(section, now, but=run)

        def opens(track: str) -> int:
            entry = time
            for window in windows:
                if track == WHOLE_PLACE:
                    barred = window.start <= entry < window.end
                else:
                    overlaps = window.start < entry + max(stay_s, 1) and entry < window.end
                    barred = overlaps and track in window.tracks
                if barred:
                    entry = window.end
            return entry

        return min(map(opens, tracks or (WHOLE_PLACE,)))

    def _restrictions(self, section: str, now: int) -> list[Window]:
        return self._windows(section, [o for o in self.of(section) if o.kind == "restricted"], now)

    def _windows(self, section: str, outages: list[Outage], now: int) -> list[Window]:
        every = self._network.track_ids.get(section, ())
        tracks: dict[Window, set[str]] = {}
        for o in outages:
            end = self.end(o, now)
            window = Window(o.start, end, (), end != o.until, o.cause, extra_s=o.extra_s)
            tracks.setdefault(window, set()).update(every if o.track == WHOLE_PLACE else [o.track])
        return [w._replace(tracks=tuple(t for t in every if t in on)) for w, on in tracks.items()]
