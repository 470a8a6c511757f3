"""The words for what a plan takes on trust."""

from collections.abc import Iterator, Sequence

from turnout_detector.core.area import AreaState

_MOST_NAMED = 12


def listed(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    """`A, B and C`."""
    names = list(dict.fromkeys(names))
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def guessed_ends(area: AreaState, section: str) -> Iterator[str]:
    """A warning for each outage of a section whose end is assumed."""
    name, warnings = area.network.name(section), {}
    for outage in area.outages.of(section):
        if (end := area.outages.end(outage, area.now)) != outage.until:
            known = "with no known end"
            if outage.until:
                known = f"after its forecast end of {area.clock_time(outage.until)}"
            tense = "is" if outage.start <= area.now else "will be"
            warnings[outage.key] = (
                f"{name} {tense} {outage.kind} {known}. The plan assumes that this lasts until "
                f"{area.clock_time(end)}, and only a report ends it."
            )
    yield from warnings.values()
