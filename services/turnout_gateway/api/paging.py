"""Pages of a list that changes while it is read."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, TypeVar

from fastapi import Depends, Query, Request

from turnout.contracts.api import Page
from turnout_gateway.advice.strangers import MOST_WARNINGS, unknown

ItemT = TypeVar("ItemT")


@dataclass(frozen=True)
class _Paging:
    request: Request
    limit: Annotated[int, Query(ge=1, le=1000)] = 100
    after: Annotated[
        str | None, Query(pattern=r"^[0-9]{10}\.", description="The last page's `next`.")
    ] = None

    @property
    def warnings(self) -> list[str]:
        """Of the filters that the route does not have, which would else pass unnoticed."""
        own = [field.alias for field in self.request.scope["route"].dependant.query_params]
        known = dict.fromkeys([*own, "limit", "after"])
        strange = [name for name in self.request.query_params if name not in known]
        return [
            unknown("filter", name[:200], known, "this list") for name in strange[:MOST_WARNINGS]
        ]

    def page(
        self, items: Iterable[ItemT], key: Callable[[ItemT], tuple[datetime | None, str]]
    ) -> Page[ItemT]:
        """Newest first."""

        def by_time(item: ItemT) -> tuple[float, str]:
            time, name = key(item)
            return time.timestamp() if time else 0, name

        shown, total, following = self.cut(items, by_time, descending=True)
        return Page(items=shown, total=total, next=following, warnings=self.warnings)

    def cut(
        self, items: Iterable[ItemT], key: Callable[[ItemT], tuple[float, str]], descending: bool
    ) -> tuple[list[ItemT], int, str | None]:
        """One page, the total and the next cursor, which is a sort key: so new items shift
        nothing on later pages."""
        marked = [(_cursor(*key(item)), item) for item in items]
        marked.sort(key=lambda pair: pair[0], reverse=descending)
        after = self.after
        rest = [
            m for m in marked if after is None or (m[0] < after if descending else m[0] > after)
        ]
        following = rest[self.limit - 1][0] if len(rest) > self.limit else None
        return [item for _, item in rest[: self.limit]], len(marked), following


Paging = Annotated[_Paging, Depends()]


def _cursor(number: float, name: str) -> str:
    return f"{int(number):010}.{name}"
