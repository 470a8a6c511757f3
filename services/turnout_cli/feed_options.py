"""The flags of the commands that read or write a railway's own messages."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import click
from pydantic import TypeAdapter, ValidationError

from turnout.contracts.base import ZoneName
from turnout.errors import InputError
from turnout.files.xml import Schema
from turnout_cli.launch.options import CommandT
from turnout_feeds.movements import bundled_mappings, load_mapping
from turnout_feeds.movements.mapping import ColumnMapping


def mapping(required: bool) -> Callable[[CommandT], CommandT]:
    return click.option(
        "--mapping",
        required=required,
        envvar=None if required else "TURNOUT_BRIDGE_MAPPING",
        metavar="NAME_OR_FILE",
        help=f"Where the data holds what: a TOML file, or one of: {', '.join(bundled_mappings())}.",
    )


def _zone(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    try:
        return name and TypeAdapter(ZoneName).validate_python(name)
    except ValidationError:
        raise click.BadParameter("not a time zone; use a name such as Europe/Stockholm") from None


def _headers(_: click.Context, __: click.Parameter, header: str | None) -> dict[str, str]:
    if not header:
        return {}
    if not (match := re.fullmatch(r"([\w-]+): *([ -~]+)", header.strip(), re.ASCII)):
        raise InputError("write the header as 'NAME: VALUE'")
    return {match[1]: match[2]}


places = click.option(
    "--places",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A table of the feed's place codes, with the columns code and place.",
)
time_zone = click.option(
    "--time-zone",
    callback=_zone,
    metavar="ZONE",
    help="The zone of times that have no offset, in place of the mapping's.",
)
schema = click.option(
    "--schema",
    type=click.Path(path_type=Path),
    callback=lambda _, __, path: path and Schema(path),
    metavar="XSD",
    help="Refuse XML that does not fit this schema.",
)
header = click.option(
    "--header",
    envvar="TURNOUT_BRIDGE_HEADER",
    callback=_headers,
    metavar="'NAME: VALUE'",
    help="An HTTP header to send. Give a key in TURNOUT_BRIDGE_HEADER instead.",
)
port = click.option(
    "--port",
    type=click.IntRange(1, 65535),
    envvar="TURNOUT_BRIDGE_PORT",
    metavar="N",
    help="Serve /metrics, /healthz and /readyz on this port.",
)


def chosen_mapping(name: str, places: Path | None, time_zone: str | None) -> ColumnMapping:
    loaded = load_mapping(name).with_places(places)
    return loaded.replace(time_zone=time_zone or loaded.time_zone)


def each_file(paths: Iterable[Path]) -> list[Path]:
    """A folder stands for the files in it, in the order of their names."""
    files = []
    for path in paths:
        inside = sorted(p for p in path.glob("[!.]*") if p.is_file()) if path.is_dir() else [path]
        if not inside:
            raise InputError(f"{path}: the folder holds no files")
        files += inside
    return files
