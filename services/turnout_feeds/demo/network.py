"""The demo's places and lines. All names and figures are invented.

                Malmhed (mine)
                   |  ore line, single track
Havsnäs ====== Brovalla ====== Norrsäter == Åkerlunda ====== Österhamra
(harbour)          ‖               ‖            |  grain branch, single track
                Ekhammar       Lindeberga   Söderäng
"""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Literal

from turnout.railway.rows import SectionRow, TrackRow

_LONG_M, _SHORT_M = 780, 620
_DOUBLE: tuple[Literal["forward", "backward"], ...] = ("forward", "backward")


@dataclass(frozen=True)
class Place:
    id: str
    name: str
    km: float
    """Its distance from Havsnäs."""
    tracks_m: tuple[int, ...] = ()
    """The lengths of its tracks; a yard has none."""


@dataclass(frozen=True)
class Stretch:
    """Places in a row, with one track between them or one for each direction."""

    places: tuple[str, ...]
    double: bool
    speed_kmh: int
    blocks: int | None = None
    """On each of its lines."""


_LOOP = (_LONG_M, _LONG_M)
_SHORT_LOOP = (_LONG_M, _SHORT_M)  # Two ore trains cannot meet here.
_STATION = (_LONG_M,) * 3
_JUNCTION = (_LONG_M,) * 4

PLACES = {
    place.id: place
    for place in (
        Place("HVN", "Havsnäs", 0),
        Place("SJT", "Sjötuna", 8, _JUNCTION),
        Place("KVB", "Kvarnboda", 17, _STATION),
        Place("BRV", "Brovalla", 27, (_LONG_M,) * 5),
        Place("TLS", "Tallstena", 37, _STATION),
        Place("VDK", "Videkärr", 46, _STATION),
        Place("NRS", "Norrsäter", 56, _JUNCTION),
        Place("AKL", "Åkerlunda", 66, _JUNCTION),
        Place("HSM", "Hasselmo", 76, _STATION),
        Place("RNG", "Rönnegård", 85, _JUNCTION),
        Place("OSH", "Österhamra", 93),
        Place("EKH", "Ekhammar", 32),
        Place("LIN", "Lindeberga", 61),
        Place("ULV", "Ulvforsen", 38, _LOOP),
        Place("MYR", "Myrsele", 50, _SHORT_LOOP),
        Place("GRT", "Gråtjärn", 61, _LOOP),
        Place("KRP", "Korpvattnet", 74, _STATION),
        Place("ISB", "Isbäcken", 85, _SHORT_LOOP),
        Place("RNH", "Renhöjden", 97, _LOOP),
        Place("FJL", "Fjällnäset", 108, _STATION),
        Place("MLH", "Malmhed", 115),
        Place("RGB", "Rågboda", 78, _LOOP),
        Place("VTK", "Vetekulla", 91, _SHORT_LOOP),
        Place("HVR", "Havrelid", 103, _LOOP),
        Place("SDA", "Söderäng", 114),
    )
}

STRETCHES = (
    Stretch(
        ("HVN", "SJT", "KVB", "BRV", "TLS", "VDK", "NRS", "AKL", "HSM", "RNG", "OSH"), True, 160, 2
    ),
    Stretch(("BRV", "EKH"), True, 60),
    Stretch(("NRS", "LIN"), True, 60),
    Stretch(("BRV", "ULV", "MYR", "GRT", "KRP", "ISB", "RNH", "FJL", "MLH"), False, 110),
    Stretch(("AKL", "RGB", "VTK", "HVR", "SDA"), False, 70),
)

STRETCH_BETWEEN = {
    pair: stretch
    for stretch in STRETCHES
    for a, b in pairwise(stretch.places)
    for pair in ((a, b), (b, a))
}


def path(origin: str, destination: str) -> list[str]:
    """The places from one to the other. The network is a tree, so there is one way."""
    paths = [[origin]]
    for places in paths:
        if places[-1] == destination:
            return places
        paths += [[*places, b] for a, b in STRETCH_BETWEEN if a == places[-1] and b not in places]
    raise KeyError(destination)


@cache
def line_id(a: str, b: str) -> str:
    """The line on which a train runs from `a` to the next place, `b`."""
    return "-".join(sorted((a, b), key=STRETCH_BETWEEN[a, b].places.index))


@cache
def line_track(a: str, b: str) -> str:
    """The track that it takes there."""
    return "2" if STRETCH_BETWEEN[a, b].double and line_id(a, b) != f"{a}-{b}" else "1"


def sections() -> list[SectionRow]:
    rows = [
        SectionRow(
            id=place.id,
            type="station" if place.tracks_m else "yard",
            name=place.name,
            km=place.km,
            buffer_s=900,
        )
        for place in PLACES.values()
    ]
    rows += [
        SectionRow.model_validate(
            {
                "id": line_id(a, b),
                "type": "line",
                "name": f"{PLACES[a].name}–{PLACES[b].name}",
                "from": a,
                "to": b,
                "separation_s": 60,
                "blocks": STRETCH_BETWEEN[a, b].blocks,
            }
        )
        for a, b in STRETCH_BETWEEN
        if line_id(a, b) == f"{a}-{b}"
    ]
    return rows


def tracks() -> list[TrackRow]:
    in_stations = [
        TrackRow(section=place.id, track=str(number), length_m=length_m)
        for place in PLACES.values()
        for number, length_m in enumerate(place.tracks_m, 1)
    ]
    return in_stations + [
        TrackRow(section=f"{a}-{b}", track=str(number), direction=direction)
        for stretch in STRETCHES
        for a, b in pairwise(stretch.places)
        for number, direction in enumerate(_DOUBLE if stretch.double else (None,), 1)
    ]
