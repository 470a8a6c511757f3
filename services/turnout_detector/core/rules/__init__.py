"""The rules. Each looks at one subject at one instant, keeps its disruption true, and says what
plans are needed."""
