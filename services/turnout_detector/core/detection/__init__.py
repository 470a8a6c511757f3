"""The rules. Each looks at one subject at one instant, keeps its disruption true, and sets a
trigger if a plan is needed."""
