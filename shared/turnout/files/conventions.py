"""The settings that settle what a file leaves ambiguous."""

from typing import Literal

from pydantic import ConfigDict, field_validator

from turnout.contracts.base import Model

DateOrder = Literal["day_first", "month_first", "year_first"]


class Conventions(Model):
    """The `[files]` table of `railway.toml` or a mapping. What is left out is read off the data."""

    model_config = ConfigDict(extra="forbid")

    encoding: str | None = None
    """The code page of files that are not Unicode."""
    date_order: DateOrder | None = None
    decimal_mark: Literal[".", ","] | None = None
    repeated_hour: Literal["first", "second"] | None = None
    """Which of its two meanings a local time has when clocks go back, if nothing else tells."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            b"a".decode(name or "ascii", errors="replace")
        except (LookupError, ValueError):
            raise ValueError("not an encoding; use a name such as windows-1250") from None
        return name
