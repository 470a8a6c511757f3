"""`turnout demo`."""

from pathlib import Path

import click

from turnout.solving import Engine
from turnout_cli.driver import Pace, SimulatedFeed
from turnout_cli.launch import options
from turnout_cli.launch.narrator import Narrator
from turnout_cli.launch.playback import Playback
from turnout_cli.launch.ports import console_port
from turnout_cli.launch.signals import exit_at_once
from turnout_feeds.demo import demo_railway, demo_simulation

_WATCHABLE_SPEED = 120


@click.command("demo")
@click.option("--exit", "exit_", is_flag=True, help="Go as fast as possible, and end with the day.")
@options.port("The console's port. By default 8080, or another if that is taken.")
@options.speed(f"Railway seconds for each real one. By default {_WATCHABLE_SPEED}.")
@options.record
@options.broker
@options.no_broker
@options.engine
def command(
    exit_: bool,
    port: int | None,
    speed: float | None,
    record: Path | None,
    broker: str | None,
    no_broker: bool,
    engine: Engine,
) -> None:
    """Run the whole system on a synthetic railway and a day of disruptions.

    The simulated trains follow the plans that come into force. Their clock waits for each plan.
    """
    railway = demo_railway()
    playback = Playback(
        railway,
        SimulatedFeed(demo_simulation(railway)),
        Pace(speed or (None if exit_ else _WATCHABLE_SPEED)),
        Narrator(railway.config.time_zone),
        engine,
        record,
        console_port=console_port(port),
        stay=not exit_,
    )
    try:
        playback.run(broker, no_broker)
    except KeyboardInterrupt:
        exit_at_once(0)
