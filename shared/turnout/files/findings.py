"""Collecting what is wrong with some files, so that a user learns all of it at once."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches

from turnout.errors import InputError

_MOST_PER_COLUMN = 100


@dataclass
class Findings:
    """Errors, which stop the reading, and notes on what was assumed or passed over."""

    notes: list[str] = field(default_factory=list)
    _errors: list[tuple[str, int, str]] = field(default_factory=list)
    _counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def error(self, file: str, row: int, column: str, cause: str, unit: str = "row") -> None:
        """Record an error. Row 0 stands for the whole file, and no column for the whole row."""
        self._counts[file, column] += 1
        # One systematic mistake in a long table must not bury the others.
        if self._counts[file, column] <= _MOST_PER_COLUMN:
            where = [file, f"{unit} {row}" if row else "", f"column {column}" if column else ""]
            self._errors.append((file, row, f"{', '.join(filter(None, where))}: {cause}"))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Record an `InputError` that the block raises, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self._errors += [("", 0, problem) for problem in error.problems]

    @property
    def errors(self) -> list[str]:
        listed = [text for *_, text in sorted(self._errors, key=lambda error: error[:2])]
        return listed + [
            f"{file}: {count - _MOST_PER_COLUMN:,} more errors"
            + (f" in column {column}" if column else "")
            for (file, column), count in self._counts.items()
            if count > _MOST_PER_COLUMN
        ]

    def raise_errors(self) -> None:
        if self._errors:
            raise InputError(*self.errors)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """`; did you mean 'Laxå'?` if one of the choices is spelt much like the word."""
    folded = {choice.casefold(): choice for choice in choices}
    if len(folded) > 2000:  # Comparing with each takes longer than the hint is worth.
        return ""
    close = get_close_matches(word.casefold(), folded, n=1, cutoff=0.75)
    return f"; did you mean {folded[close[0]]!r}?" if close else ""
