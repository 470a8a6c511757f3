"""What the importers share: from trains' journeys to a railway with an assumed track layout."""

from turnout_feeds.importing.folder import Imported, refuse_to_overwrite, write_folder
from turnout_feeds.importing.journeys import Call, Journey, Place
from turnout_feeds.importing.layout import Assumptions, infer_railway

__all__ = [
    "Assumptions",
    "Call",
    "Imported",
    "Journey",
    "Place",
    "infer_railway",
    "refuse_to_overwrite",
    "write_folder",
]
