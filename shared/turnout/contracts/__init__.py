"""The models of every event, problem and plan. What stands here is kept for good."""
