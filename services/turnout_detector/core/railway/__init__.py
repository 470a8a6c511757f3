"""The layout and the runs, indexed for the questions that the detector asks of them."""
