"""`turnout doctor`."""

import asyncio
import logging
from collections.abc import Sequence
from pathlib import Path

import click

from turnout.solving import Engine
from turnout.streaming.settings import KafkaSettings
from turnout_cli.doctor import access, machine
from turnout_cli.doctor.cluster import check_cluster
from turnout_cli.doctor.finding import Finding
from turnout_cli.launch import options

_COLOURS = {"ok": "green", "warning": "yellow", "error": "red"}


@click.command("doctor")
@click.argument(
    "folder",
    metavar="[RAILWAY]",
    type=click.Path(path_type=Path),
    envvar="TURNOUT_RAILWAY",
    required=False,
)
@options.broker
@click.option(
    "--service",
    "services",
    type=click.Choice(list(access.ACCESS)),
    multiple=True,
    help="Check the rights of this service alone, if each has its own account.",
)
@click.option("--recipe", is_flag=True, help="Print the commands that make the topics and ACLs.")
@options.engine
def command(
    folder: Path | None, broker: str | None, services: Sequence[str], recipe: bool, engine: Engine
) -> None:
    """Check the cluster, this machine and the timetable, and say what to do about each fault.

    Run it with the services' own settings. It exits with code 1 if it finds an error.
    """
    kafka = KafkaSettings.load(broker=broker)
    if recipe:
        click.echo("\n".join(access.recipe(kafka)))
        return
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    findings = asyncio.run(_on_cluster(kafka, services or list(access.ACCESS)))
    findings += [_show(machine.check_licence(engine)), _show(machine.check_cache())]
    if folder:
        findings.append(_show(machine.check_railway(folder)))
    if any(finding.level == "error" for finding in findings):
        raise click.exceptions.Exit(1)


async def _on_cluster(kafka: KafkaSettings, services: Sequence[str]) -> list[Finding]:
    if kafka.broker is None:
        remedy = "Give --broker or set TURNOUT_BROKER."
        return [_show(Finding("warning", "broker", "none is named, so none is checked", remedy))]
    return [_show(finding) async for finding in check_cluster(kafka, services)]


def _show(finding: Finding) -> Finding:
    level = click.style(f"{finding.level:<8}", fg=_COLOURS[finding.level])
    click.echo(f"{level}{finding.subject}: {finding.text}")
    if finding.remedy:
        click.echo(f"{'':<8}{finding.remedy}")
    return finding
