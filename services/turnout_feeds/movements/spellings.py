"""One place, run or category that a log spells in several ways, such as BJÖRKE and Björke."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from turnout_feeds.importing import Place
from turnout_feeds.movements.log import Log

_SAME_PLACE_KM = 1.0


def unify_spellings(log: Log) -> None:
    """Give each its commonest spelling, and note it."""

    def are_one(a: str, b: str) -> bool:
        return _may_be_one(log.places[a], log.places[b])

    for what in ("place", "run", "category"):
        spelt = (getattr(movement, what) for movement in log.movements)
        changes = _respellings(filter(None, spelt), are_one if what == "place" else None)
        if not changes:
            continue
        for movement in log.movements:
            for name in (what, "next_place") if what == "place" else (what,):
                setattr(movement, name, changes.get(old := getattr(movement, name), old))
        pairs = [f"{other} as {usual}" for other, usual in sorted(changes.items())]
        more = f", and {len(pairs) - 10:,} more" if len(pairs) > 10 else ""
        log.findings.notes.append(f"Read as the same {what}: {', '.join(pairs[:10])}{more}.")


def _respellings(
    names: Iterable[str], are_one: Callable[[str, str], bool] | None
) -> dict[str, str]:
    uses = Counter(names)
    alike: dict[str, list[str]] = defaultdict(list)
    for name in sorted(uses, key=lambda name: (-uses[name], name.isupper(), name)):
        alike[_folded(name)].append(name)
    return {
        other: usual
        for usual, *others in alike.values()
        for other in others
        if are_one is None or are_one(usual, other)
    }


def _may_be_one(a: Place, b: Place) -> bool:
    """Some railways have codes that differ only in case. Their names or positions then do too."""
    if a.position and b.position:
        return a.km_to(b) < _SAME_PLACE_KM
    return not (a.name and b.name) or _folded(a.name) == _folded(b.name)


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")
