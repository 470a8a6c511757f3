"""How a graph shows outages, meets, conflicts, connections and deadlines."""

from collections.abc import Iterator, Sequence

from turnout_gateway.pictures.canvas import Canvas, Point, text_width
from turnout_gateway.pictures.frame import Frame
from turnout_gateway.pictures.graph.marks import Outage, Sign
from turnout_gateway.pictures.labels import Crowd
from turnout_gateway.pictures.legend import Key, diamond, flag, ring
from turnout_gateway.pictures.palette import Palette

_LEAST_HEIGHT = 14


def _keys(colours: Palette) -> dict[str, Key]:
    return {
        "whole": Key("hatch", colours.danger, "closed or blocked"),
        "part": Key("hatch", colours.warning, "some tracks blocked"),
        "slow": Key("outline", colours.warning, "slow"),
        "taken": Key("bar", colours.grid, "trains outside the plan"),
        "meet": Key("ring", colours.ink, "meet"),
        "conflict": Key("diamond", colours.danger, "conflict"),
        "connection": Key("arc", colours.good, "connection"),
        "broken": Key("arc", colours.danger, "× broken connection"),
        "deadline": Key("flag", colours.good, "deadline"),
        "missed": Key("flag", colours.danger, "× missed deadline"),
    }


def keys_of(outages: Sequence[Outage], signs: Sequence[Sign], colours: Palette) -> list[Key]:
    used = {outage.extent for outage in outages} | {sign.type for sign in signs}
    return [key for name, key in _keys(colours).items() if name in used]


def draw_outage(
    canvas: Canvas, frame: Frame, crowd: Crowd, outage: Outage
) -> Iterator[tuple[Point, str, str]]:
    """Yields its captions with their places and colour, to be written on top of the trains."""
    span = frame.span(outage.start, outage.end or max(frame.window.end, outage.start))
    if span is None:
        return
    colour = _keys(canvas.colours)[outage.extent].colour
    until = frame.clock(outage.end) if outage.end else "further notice"
    details = [f"{outage.name}: {outage.what}", f"{frame.clock(outage.start)} – {until}"]
    text = f"{outage.what} until {until}"
    for depths in outage.spans:
        upper, lower = sorted(map(frame.y, depths))
        if outage.extent == "taken":
            canvas.rect(span[0], upper - 1, span[1], lower - upper + 2, fill=colour)
            continue
        middle, height = (upper + lower) / 2, max(lower - upper, _LEAST_HEIGHT)
        box = span[0], middle - height / 2, span[1], height
        with canvas.item(f"place:{outage.section}", details):
            if outage.extent == "slow":
                canvas.rect(*box, rx=2, fill=colour, fill_opacity=0.1, stroke=colour)
            else:
                canvas.rect(*box, rx=2, fill=canvas.hatch(colour), stroke=colour)
        x = (max(span[0], frame.left) + min(sum(span), frame.right)) / 2
        y, width = middle, text_width(text, 11)
        if width > span[1]:
            y = box[1] - 9 if box[1] - 16 > frame.top else box[1] + height + 9
        if crowd.claim((x, y), width):
            yield (x, y), text, colour


def draw_signs(canvas: Canvas, frame: Frame, signs: Sequence[Sign]) -> None:
    """A meet that would cover another is left out until the view is closer."""
    meets = Crowd()
    for sign in signs:
        point = frame.point(sign.time, sign.depth)
        if frame.holds(point) and (sign.type != "meet" or meets.claim(point, 4)):
            _draw_sign(canvas, frame, sign, *point)


def _draw_sign(canvas: Canvas, frame: Frame, sign: Sign, x: float, y: float) -> None:
    colour = _keys(canvas.colours)[sign.type].colour
    with canvas.item(sign.key, [sign.title, frame.clock(sign.time)], data_pin=sign.pin):
        if sign.type == "meet":
            ring(canvas, x, y, colour)
            canvas.add("circle", cx=x, cy=y, r=9, fill="none", pointer_events="all")
        elif sign.type == "conflict":
            diamond(canvas, x, y, colour, 6.5)
        elif sign.until is None:
            flag(canvas, x, y, colour)
        else:
            start = min(max(frame.x(sign.until), frame.left - frame.width), frame.right)
            arc = f"M{start:.1f} {y:.1f}Q{(start + x) / 2:.1f} {y - 18:.1f} {x:.1f} {y:.1f}"
            canvas.add("path", d=arc, fill="none", stroke=colour, stroke_width=1.6)
        if sign.type in ("broken", "missed"):
            canvas.text(x - 6, y - 9, "×", colour, size=14, anchor="middle", bold=True, halo=True)
