"""Pages of a list that changes while it is read."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, TypeVar

from fastapi import Depends, Query

from turnout.contracts.api import Page

ItemT = TypeVar("ItemT")


@dataclass(frozen=True)
class _Paging:
    limit: Annotated[int, Query(ge=1, le=1000)] = 100
    after: Annotated[
        str | None, Query(pattern=r"^[0-9]{10}\.", description="The last page's `next`.")
    ] = None

    def page(
        self, items: Iterable[ItemT], key: Callable[[ItemT], tuple[datetime | None, str]]
    ) -> Page[ItemT]:
        """Newest first. The cursor is a sort key, so new items shift nothing on later pages."""
        marked = sorted(((_cursor(*key(item)), item) for item in items), key=lambda m: m[0])[::-1]
        rest = [m for m in marked if self.after is None or m[0] < self.after]
        return Page(
            items=[item for _, item in rest[: self.limit]],
            total=len(marked),
            next=rest[self.limit - 1][0] if len(rest) > self.limit else None,
        )


Paging = Annotated[_Paging, Depends()]


def _cursor(time: datetime | None, name: str) -> str:
    return f"{int(time.timestamp()) if time else 0:010}.{name}"
