"""A small SVG writer. All text passes through it, so that no name can become markup.

Pictures use presentation attributes and no CSS. So they look the same in any viewer, and need
no exception from the console's content security policy.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape

from turnout_gateway.pictures.palette import Palette

Point = tuple[float, float]
Value = str | float | None

FONT_SIZE = 12
_LETTER_WIDTH = 0.6
"""In ems, on the wide side, since the viewer chooses the font."""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def text_width(text: str, size: float = FONT_SIZE) -> float:
    return len(text) * size * _LETTER_WIDTH


def shortened(text: str, width: float, size: float = FONT_SIZE) -> str:
    """As much of the text as fits the width."""
    letters = int(width / (size * _LETTER_WIDTH) + 0.01)
    if len(text) <= letters:
        return text
    return text[: letters - 1] + "…" if letters > 2 else ""


def path_data(lines: Iterable[Sequence[Point]]) -> str:
    return "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in line) for line in lines if line)


class Canvas:
    """Collects elements. In attribute names, `_` stands for `-`."""

    def __init__(self, colours: Palette) -> None:
        self.colours = colours
        self._parts: list[str] = []
        self._hatches: set[str] = set()

    def markup(self) -> str:
        return "".join(self._parts)

    def paste(self, markup: str) -> None:
        """Add what another canvas has drawn."""
        self._parts.append(markup)

    def add(self, tag: str, content: str = "", /, **attributes: Value) -> None:
        self._parts.append(f"<{tag}{_attributes(attributes)}>{_escaped(content)}</{tag}>")

    @contextmanager
    def inside(self, tag: str, /, **attributes: Value) -> Iterator[None]:
        self._parts.append(f"<{tag}{_attributes(attributes)}>")
        yield
        self._parts.append(f"</{tag}>")

    @contextmanager
    def item(self, key: str, details: Iterable[str], /, **data: Value) -> Iterator[None]:
        """Marks that light up together under the pointer, with lines of detail to show."""
        with self.inside("g", data_item=key, **data):
            self.add("title", "\n".join(line for line in details if line))
            yield

    def rect(self, x: float, y: float, width: float, height: float, **style: Value) -> None:
        self.add("rect", x=x, y=y, width=max(width, 0), height=max(height, 0), **style)

    def line(self, start: Point, end: Point, stroke: str, **style: Value) -> None:
        self.lines([[start, end]], stroke, **style)

    def lines(self, lines: Iterable[Sequence[Point]], stroke: str, **style: Value) -> None:
        if data := path_data(lines):
            self.add("path", d=data, fill="none", stroke=stroke, **style)

    def shape(self, corners: Sequence[Point], fill: str, **style: Value) -> None:
        self.add("path", d=path_data([corners]) + "Z", fill=fill, **style)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        fill: str,
        *,
        size: float = FONT_SIZE,
        anchor: str | None = None,
        bold: bool = False,
        halo: bool = False,
        turn: float = 0,
    ) -> None:
        """Text whose middle is at height `y`. A halo keeps it legible on top of lines."""
        if not text:
            return
        style: dict[str, Value] = {
            "font_size": None if size == FONT_SIZE else size,
            "text_anchor": anchor,
            "font_weight": 600 if bold else None,
            "transform": f"rotate({turn:.0f} {x:.1f} {y:.1f})" if turn else None,
        }
        if halo:
            style |= {"stroke": self.colours.paper, "stroke_width": 3, "paint_order": "stroke"}
        self.add("text", text, x=x, y=y + 0.35 * size, fill=fill, **style)

    def hatch(self, colour: str) -> str:
        """A fill of diagonal stripes, which says `out of use` without colour."""
        name = f"hatch-{colour.lstrip('#')}"
        if colour not in self._hatches:
            self._hatches.add(colour)
            tile: dict[str, Value] = {"patternUnits": "userSpaceOnUse", "width": 6, "height": 6}
            with self.inside("pattern", id=name, patternTransform="rotate(45)", **tile):
                self.rect(0, 0, 6, 6, fill=colour, fill_opacity=0.14)
                self.rect(0, 0, 1.6, 6, fill=colour, fill_opacity=0.6)
        return f"url(#{name})"


def _escaped(text: str) -> str:
    return escape(_NOT_IN_XML.sub("\ufffd", text))


def _attributes(attributes: dict[str, Value]) -> str:
    return "".join(
        f' {name.replace("_", "-")}="{_escaped(v) if isinstance(v, str) else round(v, 2)}"'
        for name, v in attributes.items()
        if v is not None
    )
