"""The flags that several commands share."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, get_args

import click

from turnout.solving import Engine

CommandT = TypeVar("CommandT", bound=Callable[..., None])


def _finite(_: click.Context, __: click.Parameter, speed: float | None) -> float | None:
    if speed is not None and not math.isfinite(speed):
        raise click.BadParameter("must be a number above 0")
    return speed


def a_number(_: click.Context, __: click.Parameter, value: float) -> float:
    """A callback for a `FloatRange`, which lets `nan` through."""
    if math.isnan(value):
        raise click.BadParameter("must be a number above 0")
    return value


broker = click.option(
    "--broker",
    metavar="HOST:PORT",
    help="An existing Kafka cluster. Also read from TURNOUT_BROKER.",
)
no_broker = click.option(
    "--no-broker", is_flag=True, help="Run the same detector and solvers without Kafka."
)
engine = click.option(
    "--engine",
    type=click.Choice(get_args(Engine)),
    default="auto",
    show_default=True,
    envvar="TURNOUT_ENGINE",
    help="auto is Gurobi, and HiGHS for what Gurobi's licence refuses.",
)
record = click.option(
    "--record",
    type=click.Path(path_type=Path, file_okay=False),
    metavar="DIR",
    help="Write each request's ID.problem.json and its final ID.plan.json here.",
)
host = click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    envvar="TURNOUT_HOST",
    help="The address to listen on.",
)


def port(help_text: str) -> Callable[[CommandT], CommandT]:
    return click.option(
        "--port", type=click.IntRange(0, 65535), envvar="TURNOUT_PORT", metavar="N", help=help_text
    )


def speed(help_text: str) -> Callable[[CommandT], CommandT]:
    return click.option(
        "--speed",
        type=click.FloatRange(min=0, min_open=True),
        callback=_finite,
        metavar="X",
        help=help_text,
    )
