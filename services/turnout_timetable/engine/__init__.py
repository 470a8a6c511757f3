"""Dispatching in general: trains as graphs of operations that hold resources."""
