"""An index of things that each last from one time to another."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import Generic, TypeVar

T = TypeVar("T")

HOUR_S = 3600
DAY_S = 24 * HOUR_S


class Spans(Generic[T]):
    def __init__(self, spans: Iterable[tuple[int, int, T]] = ()) -> None:
        self._spans = sorted(spans, key=lambda span: span[0])
        self._starts = [start for start, _, _ in self._spans]
        self._longest = max((end - start for start, end, _ in self._spans), default=0)

    def during(self, start: int, end: int) -> list[T]:
        """Those that touch this span, in the order of their starts."""
        low = bisect_left(self._starts, start - self._longest)
        high = bisect_right(self._starts, end)
        return [thing for _, until, thing in self._spans[low:high] if until >= start]
