"""The compiled railcar simulation, which redoes only what a choice changes.

`network` turns a problem into the tables of `layout`. `replay` is the simulation itself, with
`classification` for the yards and `trace` for the run that it starts from. `simulator` is the
face that the methods use.
"""
