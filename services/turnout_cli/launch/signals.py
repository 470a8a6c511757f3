"""Ctrl-C and SIGTERM end a command alike, and leave it time to tidy up."""

import asyncio
import os
import signal
import sys
from collections.abc import Coroutine
from typing import Any, NoReturn

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def interrupt_on_signals() -> None:
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)


def exit_at_once(code: int) -> NoReturn:
    """After an interruption: Python would wait for a solver's thread, even through a compile."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


def run_until_interrupted(work: Coroutine[Any, Any, None]) -> None:
    """The first signal cancels `work`, and once that has tidied up, raises KeyboardInterrupt."""

    async def cancellable() -> None:
        task = asyncio.create_task(work)
        for number in STOP_SIGNALS:
            asyncio.get_running_loop().add_signal_handler(
                number, lambda: task.cancelling() or task.cancel()
            )
        await task

    try:
        asyncio.run(cancellable())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None
    finally:
        interrupt_on_signals()


async def first_to_end(*works: Coroutine[Any, Any, object]) -> None:
    """Run several things until one ends or fails. Unlike a task group, raises that one's error."""
    tasks = [asyncio.create_task(work) for work in works]
    try:
        done, _ = await asyncio.wait(tasks, return_when="FIRST_COMPLETED")
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
    for task in done:
        task.result()
