"""The trains that the demo railway wants to run, before they are given paths."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stock:
    """What a category of train is like."""

    category: str
    speed_kmh: int
    length_m: int
    braking_s: int
    starting_s: int
    importance: int = 1
    locomotives: tuple[str, ...] = ()
    """The class of each of its locomotives. A multiple unit needs none."""
    capacity_cars: int | None = None


REGIONAL = Stock("regional", 140, 110, 30, 30)
INTERMODAL = Stock("intermodal", 100, 600, 45, 75, importance=3, locomotives=("electric",))
ORE = Stock("ore", 60, 750, 60, 180, importance=3, locomotives=("heavy",))
WAGONLOAD = Stock("wagonload", 85, 600, 45, 90, 2, ("electric",), capacity_cars=40)
GRAIN = Stock("grain", 75, 560, 45, 120, locomotives=("diesel", "diesel"))


@dataclass(frozen=True)
class Service:
    """Trains both ways between two places, at even intervals."""

    stock: Stock
    first_number: int
    ends: tuple[str, str]
    first: tuple[float, float]
    """The hour at which the first train wants to leave each end."""
    every_h: float
    pairs: int
    stops: tuple[str, ...] = ()


# In order of priority: earlier services get the better paths.
SERVICES = (
    Service(REGIONAL, 101, ("SJT", "RNG"), (5.25, 5.5), 2, 8, ("BRV", "NRS", "AKL")),
    Service(REGIONAL, 201, ("SJT", "FJL"), (6.5, 5.75), 4.5, 4, ("BRV", "GRT", "KRP")),
    Service(ORE, 9101, ("MLH", "HVN"), (5, 5), 2, 8),
    Service(INTERMODAL, 4101, ("HVN", "OSH"), (5.6, 5.2), 3.5, 5),
    Service(WAGONLOAD, 5101, ("MLH", "EKH"), (5.7, 7.5), 5, 3),
    Service(WAGONLOAD, 5201, ("HVN", "EKH"), (6.2, 5.1), 4.5, 4),
    Service(WAGONLOAD, 5301, ("OSH", "EKH"), (6.1, 6.3), 4.5, 4),
    Service(WAGONLOAD, 5401, ("SDA", "EKH"), (6.4, 11.5), 7, 2),
    Service(WAGONLOAD, 6201, ("HVN", "LIN"), (7.4, 10.4), 4.5, 3),
    Service(WAGONLOAD, 6301, ("OSH", "LIN"), (5.8, 10.0), 4.5, 3),
    Service(WAGONLOAD, 6401, ("SDA", "LIN"), (8.6, 10.8), 7, 2),
    Service(GRAIN, 7101, ("HVN", "SDA"), (5.3, 8.2), 5, 3),
)
