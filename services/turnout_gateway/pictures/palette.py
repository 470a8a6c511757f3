"""Colours, for paper and for a dark control room. No picture relies on them alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

ThemeName = Literal["light", "dark"]


@dataclass(frozen=True)
class Palette:
    paper: str
    band: str
    """A shade off `paper`: the past, and every other row."""
    grid: str
    rule: str
    quiet: str
    """Whatever the plan leaves alone."""
    soft: str
    """Secondary text."""
    ink: str
    plan: str
    good: str
    warning: str
    danger: str
    series: tuple[str, ...]
    """One for each category of train, the most common first."""

    def of(self, category: str, categories: Sequence[str]) -> str:
        """A category's colour. One that is not listed has none of its own."""
        if category not in categories:
            return self.soft
        return self.series[categories.index(category) % len(self.series)]


PALETTES: dict[ThemeName, Palette] = {
    "light": Palette(
        paper="#ffffff",
        band="#f3f5f8",
        grid="#e6eaf0",
        rule="#c3cbd7",
        quiet="#8a97a9",
        soft="#566275",
        ink="#16202e",
        plan="#0b6bcb",
        good="#0f7b55",
        warning="#a85f00",
        danger="#c9282d",
        series=("#0b6bcb", "#c26a00", "#0f8a6a", "#a347ba", "#c2417a", "#7d7400"),
    ),
    "dark": Palette(
        paper="#0e141d",
        band="#141c28",
        grid="#1b2534",
        rule="#303e53",
        quiet="#5b6c85",
        soft="#93a1b5",
        ink="#e9eef5",
        plan="#56b6ff",
        good="#4ad6a0",
        warning="#ffc24d",
        danger="#ff6b6b",
        series=("#56b6ff", "#ffb347", "#4ad6a0", "#cf9bff", "#ff8fbd", "#e8e26a"),
    ),
}
