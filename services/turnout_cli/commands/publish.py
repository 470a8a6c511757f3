"""`turnout publish`."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import click

from turnout.contracts.feeds import AcceptedChange, Change
from turnout.contracts.topics import CHANGES, SCHEDULES
from turnout.errors import InputError
from turnout.files import Findings
from turnout.railway import Railway, load_railway
from turnout.railway.difference import Difference, difference
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import follow
from turnout.streaming.editions import accepted_changes, stored_edition
from turnout.streaming.publisher import Publisher
from turnout.streaming.settings import KafkaSettings
from turnout.wording import count
from turnout_cli.launch import options
from turnout_cli.running import find_broker

_MOST_SHOWN = 40


@click.command("publish")
@click.argument("folder", metavar="RAILWAY", type=click.Path(path_type=Path))
@click.option("--broker", metavar="HOST:PORT", help="Without it, the running `up` or `demo`.")
@click.option("--dry-run", is_flag=True, help="Show the difference, and change nothing.")
@click.option(
    "--wait",
    "wait_s",
    type=click.FloatRange(0, 86_400),
    callback=options.a_number,
    default=60,
    show_default=True,
    metavar="S",
    help="How long to wait for the detector to confirm.",
)
def command(folder: Path, broker: str | None, dry_run: bool, wait_s: float) -> None:
    """Check an edited railway folder, show how it differs from the running one, and apply that.

    A folder with an error changes nothing. The exit code is 1 if an edit needs a restart, or the
    detector has not confirmed it.
    """
    findings = Findings()
    try:
        edited = load_railway(folder, findings)
    finally:
        for note in findings.notes:
            click.echo(f"note: {note}", err=True)
    kafka = find_broker(broker)
    found = asyncio.run(_compare(edited, kafka))
    _show(found)
    unconfirmed: Sequence[str] = ()
    if found.edits and not dry_run:
        unconfirmed = asyncio.run(_send([edit.change for edit in found.edits], kafka, wait_s))
    click.echo(_outcome(found, dry_run, unconfirmed))
    raise SystemExit(1 if found.left_out or unconfirmed else 0)


async def _compare(edited: Railway, kafka: KafkaSettings) -> Difference:
    stored = await stored_edition(kafka)
    if stored is None:
        raise InputError(
            f"no detector has stored its railway at {kafka.broker}, so there is nothing to "
            "change; start one with this folder, or check --broker and TURNOUT_TOPIC_PREFIX"
        )
    return difference(stored.railway(), await accepted_changes(kafka), edited, datetime.now(UTC))


async def _send(changes: Sequence[Change], kafka: KafkaSettings, wait_s: float) -> list[str]:
    """Returns the subjects whose changes the detector has not accepted in time."""
    await ensure_topics(kafka, [SCHEDULES])
    waiting = {change.subject: change.time for change in changes}
    async with follow(kafka, [CHANGES], from_start=False) as accepted:
        async with Publisher(kafka, "publish") as publisher:
            await publisher.publish(*changes)
        with suppress(TimeoutError):
            async with asyncio.timeout(wait_s):
                async for event in accepted:
                    if isinstance(event, AcceptedChange) and waiting.get(event.id) == event.time:
                        del waiting[event.id]
                    if not waiting:
                        break
    return list(waiting)


def _show(found: Difference) -> None:
    left_out = [f"not applied: {reason}" for reason in found.left_out]
    for lines in ([str(edit) for edit in found.edits], left_out):
        for line in lines[:_MOST_SHOWN]:
            click.echo(line)
        if len(lines) > _MOST_SHOWN:
            click.echo(f"and {len(lines) - _MOST_SHOWN:,} more")


def _outcome(found: Difference, dry_run: bool, unconfirmed: Sequence[str]) -> str:
    kinds = Counter(edit.kind for edit in found.edits)
    tally = ", ".join(f"{number:,} {kind}" for kind, number in sorted(kinds.items()))
    if unconfirmed:
        text = (
            f"Sent: {tally}. The detector has not yet confirmed {count(len(unconfirmed), 'change')}"
            f", such as {unconfirmed[0]}. One that is stopped makes them when it starts, and one "
            "that refuses a change gives its reason in a dead letter."
        )
    elif found.edits:
        text = f"{'Nothing was sent. It would be' if dry_run else 'In effect'}: {tally}."
    else:
        text = "Nothing was changed." if found.left_out else "The running railway is up to date."
    if found.left_out:
        text += f" Restart Turnout with this folder for {count(len(found.left_out), 'more edit')}."
    return text
