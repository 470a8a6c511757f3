"""The gateway: the HTTP API, the dispatcher's console and the pictures of plans."""

from turnout_gateway.bus import Bus, BusUnavailable
from turnout_gateway.gateway import Gateway
from turnout_gateway.service import serve
from turnout_gateway.settings import GatewaySettings

__all__ = ["Bus", "BusUnavailable", "Gateway", "GatewaySettings", "serve"]
