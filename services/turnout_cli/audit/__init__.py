"""Holds timetable plans against what the feeds had said. It shares no code with the detector."""

from turnout_cli.audit.audit import Audit, Finding

__all__ = ["Audit", "Finding"]
