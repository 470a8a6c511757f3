"""DISPLIB problems, solved by the same engine as timetables."""
