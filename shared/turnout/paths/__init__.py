"""Paths for extra trains: a way and times through the traffic that is already there."""

from turnout.paths.path import Meet, NoPath, Path
from turnout.paths.planner import PathPlanner
from turnout.paths.problem import plan_of, problem_of
from turnout.paths.traffic import Traffic

__all__ = ["Meet", "NoPath", "Path", "PathPlanner", "Traffic", "plan_of", "problem_of"]
