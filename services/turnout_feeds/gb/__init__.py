"""Great Britain: schedules in CIF, and the movements that TRUST reports."""
