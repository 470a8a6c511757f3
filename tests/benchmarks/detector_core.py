"""The cost of an event in the detector's core: `python -m tests.benchmarks.detector_core`.

Synthetic corridors of 26 places each carry 20 trains at a time. The time is CPU time for `route`
and `step`, once the corridors are full. Steps that build a solve request are counted apart.
"""

import gc
import time
from datetime import timedelta

from tests.unit.detector_core.corridors import corridors, reports
from tests.unit.detector_core.railways import MIDNIGHT
from turnout.contracts.events import SolveRequest
from turnout_detector.core import Detector

FULL, END = MIDNIGHT + timedelta(minutes=100), MIDNIGHT + timedelta(hours=3)


def measure(count, *, trouble, one_area=False):
    railway = corridors(count=count, places=26, running=20, hours=3, one_area=one_area)
    events = [event for event in reports(railway, 0, trouble) if event.time < END]
    detector = Detector(railway)
    states = {area: detector.new_state(area) for area in railway.areas}
    gc.collect()
    gc.freeze()
    plain, asking = [], []
    for event in events:
        started = time.thread_time()
        outputs = [o for area in detector.route(event) for o in detector.step(states[area], event)]
        spent = time.thread_time() - started
        if event.time >= FULL:
            (asking if any(isinstance(o, SolveRequest) for o in outputs) else plain).append(spent)
    gc.unfreeze()
    started = time.thread_time()
    size = sum(len(detector.dump(state)) for state in states.values())
    print(
        f"| {count * 20:,} | {len(states)} | {trouble:.1%} | {len(plain) + len(asking):,} "
        f"| {sum(plain) / len(plain) * 1e6:.0f} | {len(asking)} "
        f"| {sum(asking) / max(len(asking), 1) * 1e3:.1f} "
        f"| {size / 1000:,.0f} | {(time.thread_time() - started) * 1e3:.0f} |",
        flush=True,
    )


if __name__ == "__main__":
    print(
        "| trains running | areas | reports with a new delay | events | µs an event | requests "
        "| ms a request | state, kB | ms to store it |"
    )
    print("| --- " * 9 + "|")
    measure(10, trouble=0.002)
    measure(100, trouble=0.002)
    measure(100, trouble=0.002, one_area=True)
    measure(100, trouble=0)
