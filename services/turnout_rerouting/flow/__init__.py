"""The thesis's multi-commodity flow program on the time-space network.

`scope` decides what is modelled. `timespace` lays out the network, with `yards` for the terminals'
processing arcs and `deliveries` for the costs. `method` solves it and has its choice simulated.
"""
