"""The value types that every contract is made of."""

import hashlib
from collections import Counter
from collections.abc import Hashable, Iterable
from datetime import datetime, timezone
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field

Kind = Literal["redirection", "rerouting", "timetable", "locomotive"]
KINDS: tuple[Kind, ...] = get_args(Kind)


def _instant(time: datetime) -> datetime:
    # Digits alone are read as Unix time, which would put a compact 202603041430 in 1976.
    if not 1980 <= time.year < 2200:
        raise ValueError(
            "the year must lie between 1980 and 2199; write a time as 2026-03-04T14:30:00+01:00"
        )
    if time.microsecond:
        time = time.replace(microsecond=0)
    # Python subtracts and compares two times of one named zone by their wall clocks, which is an
    # hour out across a clock change. With a fixed offset it compares instants.
    if isinstance(time.tzinfo, ZoneInfo) and (offset := time.utcoffset()) is not None:
        time = time.replace(tzinfo=timezone(offset), fold=0)
    return time


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("not a time zone; use a name such as Europe/Stockholm") from None
    return name


Time = Annotated[AwareDatetime, AfterValidator(_instant)]
"""ISO 8601 with an offset, kept in whole seconds."""

Id = Annotated[str, Field(min_length=1, max_length=200)]
Seconds = Annotated[int, Field(ge=0, le=10**8)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]


class Model(BaseModel):
    """Immutable plain data. Unknown fields are ignored, so that later releases can add some."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        populate_by_name=True,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    def replace(self, **changes: object) -> Self:
        """A copy with some fields changed. The new values are not validated."""
        return self.model_copy(update=changes)


def require_unique(what: str, ids: Iterable[Hashable]) -> None:
    """For validators: refuse an id that is given twice."""
    for repeated, count in Counter(ids).items():
        if count > 1:
            raise ValueError(f"{what} {repeated!r} is listed {count} times")


def content_id(prefix: str, *content: str | bytes) -> str:
    """An id that depends on nothing but the content, so that a repeat collapses into the first."""
    digest = hashlib.blake2b(digest_size=8)
    for part in content:
        digest.update(part.encode() if isinstance(part, str) else part)
        digest.update(b"\0")
    return f"{prefix}-{digest.hexdigest()}"
