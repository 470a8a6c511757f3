"""`turnout plans`."""

import asyncio
from collections import OrderedDict
from contextlib import suppress

import click
from rich.console import Console

from turnout.contracts.base import KINDS, Kind
from turnout.contracts.events import Answer
from turnout.contracts.topics import PLANS
from turnout.streaming.admin import ensure_topics
from turnout.streaming.clients import follow
from turnout.streaming.settings import KafkaSettings
from turnout_cli.running import find_broker
from turnout_cli.terminal import plain, print_plan

_REMEMBERED_IDS = 10_000


@click.command("plans")
@click.option("--broker", metavar="HOST:PORT", help="Without it, the running `up` or `demo`.")
@click.option("--kind", "kinds", type=click.Choice(KINDS), multiple=True, help="Only this kind.")
@click.option("--json", "as_json", is_flag=True, help="Print each answer as a line of JSON.")
@click.option("--improving", is_flag=True, help="Also show the plans before each final one.")
@click.option("--new", is_flag=True, help="Skip what was published before now.")
@click.option("--count", type=click.IntRange(1), metavar="N", help="Exit after N answers.")
def command(
    broker: str | None,
    kinds: tuple[Kind, ...],
    as_json: bool,
    improving: bool,
    new: bool,
    count: int | None,
) -> None:
    """Follow the plans that a running system publishes, until Ctrl-C."""
    console = Console(highlight=False)

    async def show(kafka: KafkaSettings) -> None:
        topics = [PLANS[kind] for kind in kinds or KINDS]
        await ensure_topics(kafka, topics)
        seen: OrderedDict[str, None] = OrderedDict()
        shown = 0
        async with follow(kafka, topics, from_start=not new) as answers:
            async for answer in answers:
                assert isinstance(answer, Answer)
                if answer.id in seen or not (answer.final or improving):
                    continue
                seen[answer.id] = None
                if len(seen) > _REMEMBERED_IDS:
                    seen.popitem(last=False)
                if as_json:
                    click.echo(answer.model_dump_json())
                else:
                    _print_answer(console, answer)
                if (shown := shown + 1) == count:
                    return

    with suppress(KeyboardInterrupt):
        asyncio.run(show(find_broker(broker)))


def _print_answer(console: Console, answer: Answer) -> None:
    plan = answer.plan if answer.outcome == "solved" else None
    heading = [
        answer.time and f"{answer.time:%Y-%m-%d %H:%M%z}",
        f"{'what-if ' * answer.what_if}{answer.kind}",
        answer.area,
        answer.id,
        plan.figures() if plan else answer.outcome,
        not answer.final and "improving",
    ]
    console.print(plain("  ".join(part for part in heading if part), "bold"), soft_wrap=True)
    if plan:
        print_plan(console, plan)
    if answer.error:
        console.print(plain(answer.error, "red"), soft_wrap=True)
    console.print()
