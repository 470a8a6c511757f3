"""How timetable problems are built, and what their plans change."""
