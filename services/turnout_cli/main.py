"""The entry point. It imports a subcommand only to run it, so that `--help` answers at once."""

import io
import sys
import time
from importlib import import_module

import click

BAD_INPUT = 2
STARTED = "turnout.started"
"""The key in the context's `meta` of when the command began, before its slow imports."""

COMMANDS = {
    "demo": "Run the whole system on a bundled railway and a day of disruptions.",
    "up": "Run the whole system on your railway.",
    "serve": "Run one service, as deployed.",
    "replay": "Send recorded events through the whole system.",
    "publish": "Apply an edited railway folder to a running system.",
    "plans": "Follow the plans that a running system publishes.",
    "path": "Find a way and times for an extra train.",
    "solve": "Solve one problem file.",
    "check": "Check a plan against its problem.",
    "plot": "Draw a problem and its plan.",
    "validate": "Report every error in a railway folder.",
    "doctor": "Check the cluster, this machine and the timetable.",
    "import": "Make a railway folder from a movement log or a published timetable.",
    "bridge": "Turn a railway's live feed into events.",
    "forecasts": "Send running forecasts as TAF TSI messages.",
    "simulate": "Run a simulated railway and emit its events.",
}


class LazyGroup(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # Names and dashes must not end a command on a terminal that has only ASCII.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = "import_" if cmd_name == "import" else cmd_name
        command: click.Command = import_module(f"turnout_cli.commands.{module}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        ctx.meta[STARTED] = time.monotonic()
        from turnout.errors import InputError

        try:
            return super().invoke(ctx)
        except InputError as error:
            problems = error.problems
        except OSError as error:
            if error.filename is None:
                raise
            problems = (f"{error.filename}: {error.strerror}",)
        for problem in problems:
            click.echo(f"error: {problem}", err=True)
        raise click.exceptions.Exit(BAD_INPUT)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="turnout")
def main() -> None:
    """Turnout detects disruptions on a freight railway and publishes checked recovery plans.

    Exit codes: 0 done, 1 no plan or a failed check, 2 bad input.
    """
