"""Puts labels where no other label is."""

import math
from collections.abc import Iterator
from itertools import pairwise

from turnout_gateway.pictures.canvas import Point
from turnout_gateway.pictures.frame import Frame

_CELL = 7


class Crowd:
    """The cells of a coarse grid that labels have taken. The first to ask gets the place."""

    def __init__(self) -> None:
        self._taken: set[tuple[int, int]] = set()

    def claim(self, middle: Point, width: float, turn: float = 0) -> bool:
        """Take the place of one line of text, turned by so many degrees, if it is free."""
        along_x, along_y = math.cos(math.radians(turn)), math.sin(math.radians(turn))
        reach = int(width / 2) + 2
        cells = {
            (
                int((middle[0] + along * along_x - across * along_y) // _CELL),
                int((middle[1] + along * along_y + across * along_x) // _CELL),
            )
            for along in range(-reach, reach + 1, 4)
            for across in (-4, 0, 4)
        }
        if not cells.isdisjoint(self._taken):
            return False
        self._taken |= cells
        return True


def spot_beside(
    frame: Frame, crowd: Crowd, width: float, line: list[Point]
) -> tuple[Point, float] | None:
    """A free place for a label beside a line, and the slope there. The middle comes first."""
    marks = [point for point in _paced(line, 8) if frame.holds(point)]
    reach = math.ceil(width / 16)
    middles = range(reach, len(marks) - reach, 2)
    for index in sorted(middles, key=lambda i: abs(i - len(marks) * 0.4)):
        (x0, y0), (x1, y1) = marks[index - reach], marks[index + reach]
        if math.hypot(x1 - x0, y1 - y0) < 15 * reach:
            continue
        slope = math.atan2(y1 - y0, x1 - x0)
        middle = (x0 + x1) / 2 + 8 * math.sin(slope), (y0 + y1) / 2 - 8 * math.cos(slope)
        if crowd.claim(middle, width, math.degrees(slope)):
            return middle, math.degrees(slope)
    return None


def _paced(line: list[Point], pace: float) -> Iterator[Point]:
    """Points at even distances along a line, though fewer on a very long part of it."""
    ahead = 0.0
    for (x0, y0), (x1, y1) in pairwise(line):
        length = math.hypot(x1 - x0, y1 - y0)
        while ahead < length:
            yield x0 + (x1 - x0) * ahead / length, y0 + (y1 - y0) * ahead / length
            ahead += max(pace, length / 500)
        ahead -= length
