"""Finds a kind's solver."""

from turnout.plugins import load_solver, solver_path

__all__ = ["load_solver", "solver_path"]
