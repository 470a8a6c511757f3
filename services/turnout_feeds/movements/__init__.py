"""A railway and its events from a log of planned and actual train movements."""

from turnout_feeds.movements.convert import import_movements
from turnout_feeds.movements.mapping import bundled_mappings, load_mapping

__all__ = ["bundled_mappings", "import_movements", "load_mapping"]
