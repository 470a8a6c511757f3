"""What a dispatcher is told of a plan and can do with it: gain, pins, what-ifs and CSV."""
