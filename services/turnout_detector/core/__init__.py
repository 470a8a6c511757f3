"""The detector's pure core: (state, input) -> (state, disruptions, requests, plan states).

The modules read in one direction:

- `routes`, `ways`, `network`, `resources`, `areas`: the railway's tables, indexed;
- `intake`, `agenda`, `facts`: reports are matched, put in order and kept;
- `forecast`, `occupancy`, `outages`, `lots`, `haulage`, `diversions`: what follows from them;
- `rules`, `ledger`: what is wrong, as disruptions;
- `problems`, `requests`: what the solvers are asked;
- `plans`, `validity`, `effects`, `neighbours`: what becomes of their answers.

All that an area remembers is in `memory`, and `scene` joins it to the views that rules share.
"""

from turnout_detector.core.detector import Detector, Input
from turnout_detector.core.intake import Unmatched
from turnout_detector.core.scene import AreaState, Output

__all__ = ["AreaState", "Detector", "Input", "Output", "Unmatched"]
