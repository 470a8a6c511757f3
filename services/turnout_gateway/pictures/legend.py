"""The key under a picture."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from turnout_gateway.pictures.canvas import Canvas, shortened, text_width

ROW_HEIGHT = 20
DASHES = "4 3"
DOTS = "1.5 3"
_SAMPLE_WIDTH = 22
_SIZE = 11

Stroke = Literal["line", "thin", "thick", "dashed", "dotted", "double", "arc"]
Mark = Stroke | Literal["bar", "outline", "hatch", "diamond", "arrow", "ring", "flag"]


class Key(NamedTuple):
    mark: Mark
    colour: str
    text: str


def arrange(keys: Sequence[Key], width: float) -> list[tuple[Key, float, int]]:
    """Each key with its left edge and its row."""
    placed, x, row = [], 0.0, 0
    for key in keys:
        key = key._replace(text=shortened(key.text, 240, _SIZE))
        needed = _SAMPLE_WIDTH + 6 + 0.92 * text_width(key.text, _SIZE)
        if x and x + needed > width:
            x, row = 0, row + 1
        placed.append((key, x, row))
        x += needed + 16
    return placed


def draw_legend(
    canvas: Canvas, placed: Sequence[tuple[Key, float, int]], left: float, top: float
) -> None:
    for key, offset, row in placed:
        x, y = left + offset, top + (row + 0.5) * ROW_HEIGHT
        _sample(canvas, key, x, y)
        canvas.text(x + _SAMPLE_WIDTH + 6, y, key.text, canvas.colours.soft, size=_SIZE)


def diamond(canvas: Canvas, x: float, y: float, colour: str, radius: float = 5) -> None:
    corners = [(x - radius, y), (x, y - radius), (x + radius, y), (x, y + radius)]
    canvas.shape(corners, colour, stroke=canvas.colours.paper)


def ring(canvas: Canvas, x: float, y: float, colour: str) -> None:
    canvas.add(
        "circle", cx=x, cy=y, r=4, fill=canvas.colours.paper, stroke=colour, stroke_width=1.5
    )


def flag(canvas: Canvas, x: float, y: float, colour: str) -> None:
    """With the foot of its pole at the point."""
    canvas.shape([(x, y), (x, y - 13), (x + 9, y - 9.5), (x, y - 6)], colour, stroke=colour)


def arrowhead(canvas: Canvas, x: float, y: float, colour: str, size: float = 5) -> None:
    """Pointing right, with its tip at the point."""
    canvas.shape([(x - 1.6 * size, y - size), (x, y), (x - 1.6 * size, y + size)], colour)


def _sample(canvas: Canvas, key: Key, x: float, y: float) -> None:
    ends = (x, y), (x + _SAMPLE_WIDTH, y)
    box = x, y - 5, _SAMPLE_WIDTH, 10
    match key.mark:
        case "line" | "thin" | "thick":
            width = {"thin": 1, "line": 2.2, "thick": 6}[key.mark]
            canvas.line(*ends, key.colour, stroke_width=width)
        case "dashed":
            canvas.line(*ends, key.colour, stroke_width=1.3, stroke_dasharray=DASHES)
        case "dotted":
            canvas.line(*ends, key.colour, stroke_width=1.4, stroke_dasharray=DOTS)
        case "double":
            canvas.line(*ends, key.colour, stroke_width=6)
            canvas.line(*ends, canvas.colours.paper, stroke_width=2.2)
        case "arc":
            arc = f"M{x:.1f} {y + 4:.1f}q{_SAMPLE_WIDTH / 2} -16 {_SAMPLE_WIDTH} 0"
            canvas.add("path", d=arc, fill="none", stroke=key.colour, stroke_width=1.6)
        case "ring":
            ring(canvas, x + _SAMPLE_WIDTH / 2, y, key.colour)
        case "flag":
            flag(canvas, x + _SAMPLE_WIDTH / 2, y + 6, key.colour)
        case "bar":
            canvas.rect(*box, rx=2, fill=key.colour)
        case "outline":
            canvas.rect(*box, rx=2, fill="none", stroke=key.colour)
        case "hatch":
            canvas.rect(*box, rx=2, fill=canvas.hatch(key.colour), stroke=key.colour)
        case "diamond":
            diamond(canvas, x + _SAMPLE_WIDTH / 2, y, key.colour, 6)
        case "arrow":
            arrowhead(canvas, x + _SAMPLE_WIDTH - 6, y, key.colour)
