"""What the `turnout import` commands share: their options, and how they end."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from turnout_feeds.importing import Assumptions, Imported, refuse_to_overwrite, write_folder
from turnout_gateway.pictures import day_svg, network_svg

NETWORK_FILE, TRAINS_FILE = "network.svg", "trains.svg"

_OPTIONS = (
    click.option(
        "--out",
        required=True,
        type=click.Path(path_type=Path),
        metavar="RAILWAY",
        help="The new folder.",
    ),
    click.option("--force", is_flag=True, help="Write into a folder that is not empty."),
    click.option(
        "--line-tracks",
        type=click.IntRange(1, 20),
        metavar="N",
        help="The tracks of each line.  [default: 2]",
    ),
    click.option(
        "--station-tracks",
        type=click.IntRange(1, 100),
        metavar="N",
        help="The tracks of each station, unless its timetable needs more.  [default: 3]",
    ),
    click.option(
        "--headway",
        "headway_s",
        type=click.IntRange(60, 86400),
        metavar="SECONDS",
        help="How closely trains can follow.  [default: as each line's timetable shows]",
    ),
    click.option(
        "--layout",
        "folder",
        type=click.Path(path_type=Path),
        metavar="FOLDER",
        help="Known sections.csv and tracks.csv, which win over what is inferred.",
    ),
)
_ASSUMPTIONS = ("line_tracks", "station_tracks", "headway_s", "folder")


@dataclass(frozen=True)
class ImportJob:
    out: Path
    given: dict[str, Any]
    """The assumptions that the command line makes."""

    def assumptions(self, otherwise: Assumptions | None = None) -> Assumptions:
        return (otherwise or Assumptions()).model_copy(update=self.given)

    def finish(self, imported: Imported) -> None:
        write_folder(imported, self.out)
        for note in imported.notes:
            click.echo(note)
        network, trains = self.out / NETWORK_FILE, self.out / TRAINS_FILE
        positions = {name: p.position for name, p in imported.places.items() if p.position}
        network.write_text(network_svg(imported.railway, positions), encoding="utf-8")
        trains.write_text(day_svg(imported.railway, imported.busiest_day), encoding="utf-8")
        click.echo(f"Check the network in {network}, and a day's trains in {trains}.")
        hint = f" Next: turnout replay {self.out}" if imported.events else ""
        click.echo(f"Wrote {self.out}.{hint}")


def import_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options of every import. The command gets them as one argument, `job`."""

    @wraps(command)
    def with_job(out: Path, force: bool, **arguments: Any) -> None:
        if not force:
            refuse_to_overwrite(out)
        options = {name: arguments.pop(name) for name in _ASSUMPTIONS}
        given = {name: value for name, value in options.items() if value is not None}
        command(job=ImportJob(out, given), **arguments)

    for option in reversed(_OPTIONS):
        option(with_job)
    return with_job
