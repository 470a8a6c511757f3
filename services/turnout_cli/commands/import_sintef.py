"""`turnout import sintef`: a railway folder from a published dispatching situation."""

from pathlib import Path

import click

from turnout.errors import InputError
from turnout_cli.importing import ImportJob, import_options
from turnout_feeds.sintef import import_snapshot


@click.command("sintef")
@click.argument("file", type=click.Path(path_type=Path))
@import_options
def command(file: Path, job: ImportJob) -> None:
    """Import one of SINTEF's railway dispatching instances (XML)."""
    if job.given:
        raise InputError(
            "an instance has its own layout, so the options that assume one do nothing"
        )
    job.finish(import_snapshot(file))
