"""The errors that a user is meant to read."""

from collections.abc import Iterable

from pydantic import ValidationError

_MOST_SHOWN = 50


class InputError(Exception):
    """Input that cannot be used. Each of `problems` names a file, a place in it and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def describe(error: ValidationError, origin: str = "") -> list[str]:
    """Pydantic's findings as lines such as `day.json: trains[3].run[0].min_s: Field required`."""
    findings = error.errors(include_url=False)
    lines = []
    for finding in findings[:_MOST_SHOWN]:
        cause = finding["msg"].removeprefix("Value error, ")
        value = finding["input"]
        if finding["type"] != "json_invalid" and isinstance(value, str | int | float):
            cause += f" (found {value!r:.60})"
        lines.append(": ".join(filter(None, (origin, _path(finding["loc"]), cause))))
    if len(findings) > _MOST_SHOWN:
        lines.append(f"and {len(findings) - _MOST_SHOWN} more")
    return lines


def _path(steps: Iterable[str | int]) -> str:
    return "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).lstrip(".")
