"""What the importers share: from trains' journeys to a railway with an assumed track layout."""

from turnout_feeds.importing.assumptions import Assumptions
from turnout_feeds.importing.folder import Imported, refuse_to_overwrite, write_folder
from turnout_feeds.importing.infer import infer_railway
from turnout_feeds.importing.journeys import Call, Journey, Place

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
