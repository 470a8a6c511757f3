"""The bundled demo: a synthetic railway, and a scripted morning on it."""

from turnout_feeds.demo.daily import daily_demo_railway
from turnout_feeds.demo.day import demo_simulation
from turnout_feeds.demo.railway import demo_railway

__all__ = ["daily_demo_railway", "demo_railway", "demo_simulation"]
