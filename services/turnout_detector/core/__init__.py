"""The detector's pure core: (state, input) -> (state, disruptions, requests, plan states).

Each package imports only those above it in this list:

- `railway`: the layout and the runs, indexed;
- `state`: all that an area remembers, and its stored form;
- `forecast`: what follows from that for trains, tracks, lots and locomotives;
- `area`: the three above, joined for one dispatch area;
- `feeds`: the watermark, and how a report becomes a fact;
- `detection`: the rules, which keep disruptions true and set triggers for plans;
- `planning`: requests, proposals and plans in force, with one handler for each kind of plan.
"""

from turnout_detector.core.area import AreaState, Expired, Output, Refused, Unmatched
from turnout_detector.core.detector import Detector, RuleFailed
from turnout_detector.core.feeds.watermark import Reading
from turnout_detector.core.routing import Input

__all__ = [
    "AreaState",
    "Detector",
    "Expired",
    "Input",
    "Output",
    "Reading",
    "Refused",
    "RuleFailed",
    "Unmatched",
]
