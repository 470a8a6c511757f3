"""A railway's places and lines, arranged once into corridors so that pictures hold still."""

from turnout_gateway.network.network import Network, Territory

__all__ = ["Network", "Territory"]
