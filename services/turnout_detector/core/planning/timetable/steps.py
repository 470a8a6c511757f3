"""A step of a route as the steps of a problem: one for a place, one for each block of a line."""

from functools import lru_cache

from turnout.contracts.timetable import RunStep
from turnout.railway.layout import block_times, divide
from turnout_detector.core.railway.network import Network
from turnout_detector.core.railway.routes import Route

LONGEST_STAY_S = 10**8

_DEFAULTS = {
    name: field.get_default(call_default_factory=True)
    for name, field in RunStep.model_fields.items()
}
_STATE = {
    "__pydantic_fields_set__": set(RunStep.model_fields),
    "__pydantic_extra__": None,
    "__pydantic_private__": None,
}


@lru_cache(maxsize=2**14)
def published_steps(network: Network, route: Route, step: int) -> tuple[RunStep, ...]:
    """Cached, since a train is in many problems and most of its steps are the same in all."""
    section, call, layout = route.sections[step], route.call(step), network.layout
    enter, leave = route.timetable.times[step : step + 2]
    least_s, track = min(route.least[step], LONGEST_STAY_S), route.timetable.tracks[step]
    if track not in network.track_ids.get(section, ()):
        track = None
    if not route.is_line(step):
        is_kept = layout.keeps_stop(route.calls, route.call_index(step))
        place = _step(
            section=section,
            enter=network.time(enter),
            leave=network.time(leave),
            min_s=least_s,
            stop=call.stop,
            must_stop=is_kept and not call.stop,
            track=track,
        )
        return (place,)

    ids, (allowed, wrong_way_s) = (
        layout.block_ids(section, call.place),
        layout.line_tracks(section, call.place),
    )
    count = len(ids)
    is_limited = 0 < len(allowed) < len(network.tracks[section])
    extra_s = {track: divide(seconds, count) for track, seconds in wrong_way_s.items()}
    least = divide(least_s, count)
    times = list(map(network.time, block_times(enter, leave, count, call, route.call(step + 1))))
    return tuple(
        _step(
            section=block,
            enter=times[index],
            leave=times[index + 1],
            min_s=least[index],
            braking_s=call.braking_s * (index == count - 1),
            starting_s=call.starting_s * (index == 0),
            track=track,
            tracks=list(allowed) if is_limited else None,
            extra_s={track: seconds[index] for track, seconds in extra_s.items()},
        )
        for index, block in enumerate(ids)
    )


def _step(**fields: object) -> RunStep:
    """The railway has been validated, and doing so again for each step would be a third of the
    work of a request. So the step is restored as a pickle is: `model_construct` is slower still."""
    step = RunStep.__new__(RunStep)
    step.__setstate__({**_STATE, "__dict__": _DEFAULTS | fields})
    return step
