"""Drives a recorded or simulated feed through the whole system, on Kafka or in this process."""

from turnout_cli.driver.drive import Driver, Pace
from turnout_cli.driver.feeds import Feed, RecordedFeed, SimulatedFeed
from turnout_cli.driver.in_process import InProcess, run_in_process
from turnout_cli.driver.summary import Summary

__all__ = [
    "Driver",
    "Feed",
    "InProcess",
    "Pace",
    "RecordedFeed",
    "SimulatedFeed",
    "Summary",
    "run_in_process",
]
