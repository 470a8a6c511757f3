"""What a timetable problem's trains must keep clear of: outages, and trains that it leaves out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from turnout.contracts.timetable import Blockage, Closure, Restriction
from turnout.railway.layout import block_times, divide
from turnout_detector.core.area import AreaState
from turnout_detector.core.planning.timetable.legs import Leg
from turnout_detector.core.planning.timetable.placement import Placement
from turnout_detector.core.planning.timetable.selection import Selection
from turnout_detector.core.railway.catalogue import Visit

_MARGIN_S = 300
"""A plan may run a train a little ahead of its forecast."""


def of_outages(
    area: AreaState, sections: Sequence[str], legs: list[Leg], placements: dict[str, Placement]
) -> Iterator[Blockage]:
    """A train that holds a line and is in the problem bars only the blocks that are behind it."""
    time, layout, by_run = area.network.time, area.network.layout, {leg.run: leg for leg in legs}
    for section in sections:
        if section in area.outages.barred and section in area.network.tracks:
            for window in area.outages.bars(section, area.now):
                blocks, cause = layout.block_ids(section), window.cause or None
                if window.train:
                    cause = f"train {area.forecaster.label(window.train)} is there"
                if window.train in placements and window.train in by_run:
                    leg = by_run[window.train]
                    blocks = layout.block_ids(section, leg.route.place(leg.steps.start))
                    if len(window.tracks) == 1 and not window.guessed:
                        blocks = blocks[: placements[leg.run].block]
                start, end, tracks = time(window.start), time(window.end), list(window.tracks)
                for block in blocks:
                    yield Blockage(section=block, tracks=tracks, start=start, end=end, cause=cause)


def closures(
    area: AreaState, sections: Sequence[str], *, relaxed: bool = True
) -> Iterator[Closure]:
    """With `relaxed` they have no arrival window or recovery time, which may leave no plan."""
    time, settings = area.network.time, area.network.config.timetable
    for yard in (section for section in sections if section not in area.network.tracks):
        for outage in (outage for outage in area.outages.of(yard) if outage.bars):
            end = area.outages.end(outage, area.now)
            window_s = settings.closure_window_s if outage.window_s is None else outage.window_s
            recovered = outage.recovery_end if outage.recovery_end >= end else 0
            if not recovered and settings.closure_recovery_s is not None:
                recovered = end + settings.closure_recovery_s
            yield Closure(
                yard=yard,
                start=time(outage.start),
                end=time(end),
                window_s=None if relaxed else window_s,
                recovery_end=time(recovered) if recovered and not relaxed else None,
            )


def restrictions(area: AreaState, sections: Sequence[str]) -> Iterator[Restriction]:
    """A report does not say where on its line a restriction lies, so each block takes a share."""
    time = area.network.time
    for line in sections:
        if line in area.outages.restricted:
            blocks = area.network.layout.block_ids(line)
            for window in area.outages.restrictions(line, area.now):
                for block, extra_s in zip(blocks, divide(window.extra_s, len(blocks)), strict=True):
                    yield Restriction(
                        section=block,
                        tracks=list(window.tracks),
                        start=time(window.start),
                        end=time(window.end),
                        extra_s=extra_s,
                    )


def of_stranded(area: AreaState, leg: Leg, placement: Placement) -> Iterator[Blockage]:
    """A train that cannot be planned holds its track as an outage with no known end does."""
    time, label = area.network.time, area.forecaster.label(leg.run)
    end = area.now + area.limits.outage_s // 2
    for block in area.network.layout.block_ids(leg.sections[0]):
        yield Blockage(
            section=block,
            tracks=[placement.track],
            start=time(min(leg.progress.time, area.now)),
            end=time(end),
            cause=f"train {label} is there",
        )


def of_trains_left_out(
    area: AreaState, legs: list[Leg], stranded: list[Leg], selection: Selection
) -> Iterator[Blockage]:
    """Each keeps a track at its expected times, while a planned train could be there."""
    used: dict[str, tuple[int, int]] = {}
    for leg in legs:
        latest_s = selection.longest_delay_s(leg)
        for route, step, enter, leave in leg.visits:
            start, end = used.get(route.sections[step], (enter, 0))
            used[route.sections[step]] = min(start, enter), max(end, leave + latest_s)
    planned = {leg.run: leg.steps for leg in legs}
    others = [*stranded, *(leg for leg in legs if leg.run in area.orders.undiverted)]
    planned |= {leg.run: range(len(area.forecaster.route(leg.run).sections)) for leg in others}
    for section, (start, end) in used.items():
        if section not in area.network.tracks:
            continue
        free_from: dict[str, int] = defaultdict(int)
        visits = area.occupancy.visits(
            section, max(start - _MARGIN_S, area.now), min(end, selection.valid_until)
        )
        for visit in sorted(visits, key=lambda visit: visit.enter):
            progress = area.forecaster.progress(visit.run)
            if visit.step in planned.get(visit.run, ()) or progress.point > visit.step:
                continue
            if area.forecaster.is_running(visit.run, progress):
                route = area.forecaster.route(visit.run)
                track = area.forecaster.timings(visit.run).tracks[visit.step] or min(
                    area.network.usual_tracks(route, visit.step),
                    key=lambda track: max(free_from[track], visit.enter),
                )
                free_from[track] = visit.leave
                yield from _kept(area, section, visit, track)


def _kept(area: AreaState, section: str, visit: Visit, track: str) -> Iterator[Blockage]:
    network, route = area.network, area.forecaster.route(visit.run)
    blocks = network.layout.block_ids(section, route.place(visit.step))
    separation_s, calls = network.sections[section].separation_s, route.calls
    ends = route.call(visit.step), calls[min(route.call_index(visit.step) + 1, len(calls) - 1)]
    times = block_times(visit.enter, max(visit.leave, visit.enter), len(blocks), *ends)
    for block, (enter, leave) in zip(blocks, pairwise(times), strict=True):
        yield Blockage(
            section=block,
            tracks=[track],
            start=network.time(enter - separation_s),
            end=network.time(leave + separation_s),
            train=area.forecaster.label(visit.run),
        )
