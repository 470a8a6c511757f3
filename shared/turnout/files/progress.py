"""A progress bar for work on a file that is long enough for someone to wonder."""

import sys
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

ItemT = TypeVar("ItemT")

QUIET_S = 0.5
"""Work that ends sooner shows no bar."""


def progress(items: Iterable[ItemT], doing: str, total: int | None = None) -> Iterable[ItemT]:
    """The same items, with a bar on standard error if that is a terminal."""
    if not sys.stderr.isatty():
        return items
    return _tracked(iter(items), doing, len(items) if isinstance(items, Sized) else total)


def _tracked(items: Iterator[ItemT], doing: str, total: int | None) -> Iterator[ItemT]:
    show_at, done = time.monotonic() + QUIET_S, 0
    for item in items:
        yield item
        done += 1
        if time.monotonic() > show_at:
            break
    else:
        return

    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(doing), total=total, completed=done)
        for count, item in enumerate(items, start=done + 1):
            yield item
            if count % 64 == 0 or (total or 0) < 10_000:
                bar.update(task, completed=count)
