"""Starts the whole system on one machine: a broker, the services, and what the user sees."""
