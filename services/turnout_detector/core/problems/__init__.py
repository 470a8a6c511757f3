"""Self-contained problems, built from the railway, the newest facts and the plans in force."""
