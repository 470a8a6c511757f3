"""Exact answers for small groups of trains, which give bounds and prove infeasibility."""
