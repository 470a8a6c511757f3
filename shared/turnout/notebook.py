"""A plan as a notebook shows it."""

from html import escape
from typing import TYPE_CHECKING

from turnout.wording import clock

if TYPE_CHECKING:
    from turnout.contracts.problem import Plan

_MOST_ROWS = 50


def plan_html(plan: "Plan") -> str:
    """Names come from files and feeds, so all text is escaped."""
    first = next((action.time for action in plan.actions if action.time), None)
    rows = [
        (clock(a.time, first or a.time) if a.time else "", label or a.change, a.sentence)
        for label, actions in (("", plan.actions), ("", plan.withdrawn), ("advice", plan.advice))
        for a in actions
    ]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [("", "", f"and {len(rows) - _MOST_ROWS} more")]
    rows += [("", "warning", text) for text in plan.warnings]
    rows += [("", obstacle.rule, obstacle.text) for obstacle in plan.obstacles]
    cells = ("".join(f'<td style="text-align: left">{escape(c)}</td>' for c in row) for row in rows)
    table = "".join(f"<tr>{row}</tr>" for row in cells)
    return f"<p><b>{escape(plan.summary)}</b></p><table>{table}</table><p>{plan.figures()}</p>"
