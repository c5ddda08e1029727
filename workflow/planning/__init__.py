"""Planning a test before it is run: how many units, at which stresses, and for how long."""

from accelife.planning.demonstrating import demonstration
from accelife.planning.planner import plan
from accelife.planning.result import Demonstration, Plan

__all__ = ["Demonstration", "Plan", "demonstration", "plan"]
