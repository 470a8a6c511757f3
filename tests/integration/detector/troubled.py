"""`python -m` this in place of `turnout_cli`, for a detector with the fault named in `TROUBLE`."""

import os

from turnout.contracts.events import Disruption
from turnout.streaming.publisher import Publisher
from turnout_cli.main import main
from turnout_detector.core import Detector

POISON = "poison"


def poison_the_core():
    """The step is made and then fails, which leaves the state changed."""
    step = Detector.step

    def failing_step(self, state, *event):
        outputs = step(self, state, *event)
        if getattr(event[0], "cause", None) == POISON:
            raise ZeroDivisionError("a fault in the core")
        return outputs

    Detector.step = failing_step


def refuse_disruptions():
    send = Publisher.send

    async def failing_send(self, event, **options):
        if isinstance(event, Disruption):
            raise PermissionError("this topic is not ours")
        await send(self, event, **options)

    Publisher.send = failing_send


if __name__ == "__main__":
    {"core": poison_the_core, "output": refuse_disruptions}[os.environ["TROUBLE"]]()
    main()
