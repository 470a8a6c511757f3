"""The railway folder: reference data as CSV tables and `railway.toml`."""

from turnout.railway.catalogue import Catalogue
from turnout.railway.event_log import EVENTS_FILE, UnreadableLine, read_events, write_events
from turnout.railway.load import load_railway
from turnout.railway.model import Railway, Run
from turnout.railway.save import save_railway

__all__ = [
    "EVENTS_FILE",
    "Catalogue",
    "Railway",
    "Run",
    "UnreadableLine",
    "load_railway",
    "read_events",
    "save_railway",
    "write_events",
]
