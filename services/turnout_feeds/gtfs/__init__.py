"""GTFS: a railway from a static feed, and train positions from its real-time trip updates."""
