"""The detector as a service: Faust agents around the pure core.

    feeds, answers, decisions ─► router ─► one log per area ─► core ─► disruptions, requests
                                                                └─► checkpoints (a Faust table)

The log gives each area one order of events, whatever keys the feeds used, and replaying it from
a checkpoint gives the same outputs again. `tenure` owns the order of flush, checkpoint and commit.
"""
