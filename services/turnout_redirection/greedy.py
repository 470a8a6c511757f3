"""A valid plan at once, for the MIP to start from."""

from turnout_redirection.options import Option


def place_greedily(options: list[list[Option]], room: dict[str, int]) -> list[Option]:
    """Largest lots first: each stays if it still fits, and then the rest take the cheapest room."""
    left = dict(room)
    chosen: dict[int, Option] = {}

    def take_first_that_fits(candidates: list[Option]) -> None:
        for option in candidates:
            if option.destination is None or option.wagons <= left[option.destination]:
                chosen[option.lot] = option
                if option.destination is not None:
                    left[option.destination] -= option.wagons
                return

    largest_first = sorted(options, key=lambda of_lot: -of_lot[0].wagons)
    for of_lot in largest_first:
        take_first_that_fits([option for option in of_lot if option.action == "keep"])
    for of_lot in largest_first:
        if of_lot[0].lot not in chosen:
            take_first_that_fits(
                sorted(of_lot, key=lambda o: (o.destination is None, o.cost, o.position))
            )
    return [chosen[lot] for lot in range(len(options))]
