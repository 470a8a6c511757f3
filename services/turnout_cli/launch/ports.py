"""The services, and the port on which each answers unless told otherwise."""

from turnout.errors import InputError
from turnout.processes import free_ports, is_free

USUAL_PORTS = {
    "gateway": 8080,
    "detector": 9101,
    "redirection": 9102,
    "rerouting": 9103,
    "timetable": 9104,
    "locomotive": 9105,
}


def usual_or_free_port(service: str) -> int:
    return USUAL_PORTS[service] if is_free(USUAL_PORTS[service]) else free_ports(1)[0]


def console_port(asked: int | None) -> int:
    """The gateway's port. A taken one is refused before anything is started."""
    if asked is None:
        return usual_or_free_port("gateway")
    if asked and not is_free(asked):
        raise InputError(f"cannot listen on port {asked}: choose another with --port")
    return asked or free_ports(1)[0]
