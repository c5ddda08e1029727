"""Planning a test before it is run: how many units, at which stresses, and for how long.

`planner` takes a request through four stages. `values` settles the planning values. `designs` finds the best test, by
`levels` or `steps`, as measured by the expected `information`. `judging` simulates it and tries other truths. The
`result` is then shown by `wording`, `plots` and `page`. A demonstration needs only `demonstrating` and `passing`.
"""

from accelife.planning.demonstrating import demonstration
from accelife.planning.planner import plan
from accelife.planning.result import Demonstration, Plan

__all__ = ["Demonstration", "Plan", "demonstration", "plan"]
