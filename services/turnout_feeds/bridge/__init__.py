"""Carrying a live feed to Turnout's topics. A source brings messages, a feed reads them as events,
and the relay publishes those before the source acknowledges anything."""
